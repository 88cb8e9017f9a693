# Four robots share six targets, inside a fence and around a keep-out zone.
model: {type: singer, kappa: 0.4, process_noise: 0.0049}
targets:
- id: A
  mean: [15, 0.6, 0, 12, 0.3, 0]
  covariance: &first_fix
  - [1, 0, 0, 0, 0, 0]
  - [0, 0.1, 0, 0, 0, 0]
  - [0, 0, 0.006, 0, 0, 0]
  - [0, 0, 0, 1, 0, 0]
  - [0, 0, 0, 0, 0.1, 0]
  - [0, 0, 0, 0, 0, 0.006]
- {id: B, mean: [70, -0.4, 0, 10, 0.5, 0], covariance: *first_fix}
- {id: C, mean: [12, 0.5, 0, 52, -0.2, 0], covariance: *first_fix}
- {id: D, mean: [72, -0.3, 0, 54, -0.4, 0], covariance: *first_fix}
- {id: E, mean: [42, 0.2, 0, 8, 0.2, 0], covariance: *first_fix}
- {id: F, mean: [40, -0.2, 0, 56, -0.1, 0], covariance: *first_fix}
verification: {quantity: velocity, window: [3, 5], sliding: true}
vehicle:
  start: [[4, 20], [4, 28], [4, 36], [4, 44]]
  speed: 6
  max_acceleration: 6
  alpha: 2000
  beta: 100
  noise: 0.0625
area:
  fence: [[-5, -8], [90, -8], [90, 72], [-5, 72]]
  keep_out: [[[36, 26], [48, 26], [48, 38], [36, 38]]]
planner: {separation: 3}
horizon: 6
simulation: {duration: 30, step: 0.1}
