# A robot with a camera follows alice through a crowd. Its face recogniser knows only her, and only from nearby.
# Lengths are in metres, times in seconds and angles in radians.
model: {type: singer, time_constant: 0.5, acceleration_sigma: 0.5}
targets:               # In the simulator she starts in front of the robot. Leave this out on a real one.
- {id: alice, mean: [7.5, 0, 0, 8, 0, 0], covariance: 0.05}
verification: {quantity: position, window: [1, 2], sliding: true, targets: [alice]}
search:
  expected: 12         # People present, on average. Nobody comes or leaves.
  speed: 1.0           # Their usual one.
  follow_distance: 2   # How far behind her the robot likes to be.
area:
  map: maps/floor.yaml # A map_server file. A relative path counts from this file.
  standoff: 0.6        # Keep this far from everyone.
vehicle:
  start: [5, 8, 0]
  drive: differential
  radius: 0.25
  speed: 1.6           # Faster than the fastest walker, or it could never catch up.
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
    true_outscores_false: 0.79
    known_ids: [alice]
    id_range: 3.5        # A face is read within this distance,
    id_probability: 0.1  # in one scan of ten,
    id_error: 0.01       # and once in a hundred times it is misread.
