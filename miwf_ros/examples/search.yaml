# A robot with a camera finds the people on a floor, and forecasts where they will be in 1 to 2 seconds.
# Lengths are in metres, times in seconds and angles in radians.
model: {type: singer, time_constant: 0.5, acceleration_sigma: 0.5}
verification: {quantity: position, window: [1, 2], sliding: true}
search:
  expected: 6          # People present, on average.
  arrival_rate: 0.02   # Per second. As many leave.
  speed: 0.8           # Their usual one.
area:
  map: maps/floor.yaml # A map_server file. A relative path counts from this file.
  standoff: 0.8        # Keep this far from people.
vehicle:
  start: [5, 8, 0]     # In the simulator. A list of starts makes a team.
  drive: differential
  radius: 0.25
  speed: 1.3
  max_acceleration: 1.5
  max_turn_rate: 1.5
  response_time: 0.3   # How late it follows a command.
  sensor: range_bearing
  mount: [0.15, 0, 0]  # The camera on the robot: ahead, left and yaw.
  sigma: [0.1, 0.02]   # Of one detection's range and bearing.
  period: 0.1
  reach: 10
  field_of_view: 1.5
  detection_probability: 0.85
  clutter: 0.3         # False detections per scan.
planner: {separation: 1}  # Between the centres of team-mates.
simulation:
  duration: 60
  step: 0.1
  cutoff: 3
  detector:            # A real camera's faults. The tracker is not told of them.
    miss_after_miss: 0.66
    seen_when_hidden: 0.18
    far_detection_probability: 0.65
    far_noise: 2
    error_correlation: 0.27
    doubles: 0.05
    decoys: [[9.6, 10.5], [20, 14.1]]  # Two posters.
    decoy_probability: 0.3
    true_outscores_false: 0.79
