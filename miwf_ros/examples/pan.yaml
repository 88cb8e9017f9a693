# The robot of `search`, with its camera on a head: it can watch one way and drive another.
# Lengths are in metres, times in seconds and angles in radians.
model: {type: singer, time_constant: 0.5, acceleration_sigma: 0.5}
verification: {quantity: position, window: [1, 2], sliding: true}
search:
  expected: 6
  arrival_rate: 0.02
  speed: 0.8
area:
  map: maps/floor.yaml
  standoff: 0.8
vehicle:
  start: [5, 8, 0]
  drive: differential
  radius: 0.25
  speed: 1.3
  max_acceleration: 1.5
  max_turn_rate: 1.5
  response_time: 0.3
  pan: {limits: [-2.6, 2.6], rate: 2}  # Leave out the limits if it turns all round.
  sensor: range_bearing
  mount: [0.15, 0, 0]
  sigma: [0.1, 0.02]
  period: 0.1
  reach: 10
  field_of_view: 1.5
  detection_probability: 0.85
  clutter: 0.3
planner: {separation: 1}
simulation:
  duration: 60
  step: 0.1
  cutoff: 3
  detector:
    miss_after_miss: 0.66
    seen_when_hidden: 0.18
    far_detection_probability: 0.65
    far_noise: 2
    error_correlation: 0.27
    doubles: 0.05
    decoys: [[9.6, 10.5], [20, 14.1]]
    decoy_probability: 0.3
    true_outscores_false: 0.79
