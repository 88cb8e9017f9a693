# One robot forecasts where two of six targets will be, 3 to 5 seconds ahead.
# The robot and the beacons are those of `tracking`, and the targets are those of `team`.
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
verification: {quantity: position, window: [3, 5], sliding: true, targets: [B, E]}
vehicle: {start: [0, 32], speed: 8, alpha: 2000, beta: 100, noise: 0.0625}
network:
  alpha: 2000
  beta: 100
  noise: 0.25
  sensors: [[5, 2], [78, 2], [78, 60], [5, 62]]
horizon: 6
simulation: {duration: 30, step: 0.05}
