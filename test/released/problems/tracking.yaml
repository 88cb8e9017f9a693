# One robot and four weak beacons track three targets.
# The goal is the forecast of the targets' velocities from 3 to 5 seconds ahead.
model: {type: singer, kappa: 0.4, process_noise: 0.0049}
targets:  # The state is x, vx, ax, y, vy, ay.
- id: A
  mean: [10, 1.2, 0, 15, 0.5, 0]
  covariance: &first_fix
  - [1, 0, 0, 0, 0, 0]
  - [0, 0.1, 0, 0, 0, 0]
  - [0, 0, 0.006, 0, 0, 0]
  - [0, 0, 0, 1, 0, 0]
  - [0, 0, 0, 0, 0.1, 0]
  - [0, 0, 0, 0, 0, 0.006]
- {id: B, mean: [70, -0.6, 0, 12, 1.0, 0], covariance: *first_fix}
- {id: C, mean: [15, 1.1, 0, 55, -0.2, 0], covariance: *first_fix}
verification: {quantity: velocity, window: [3, 5], sliding: true}
vehicle: {start: [0, 32], speed: 8, alpha: 2000, beta: 100, noise: 0.0625}
network:
  alpha: 2000
  beta: 100
  noise: 0.25
  sensors: [[5, 2], [78, 2], [78, 60], [5, 62]]
horizon: 6  # How far the horizon strategy plans.
simulation: {duration: 30, step: 0.05}
