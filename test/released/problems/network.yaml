# Switch on 5 of 20 sensors in each second, to forecast three targets' velocities.
model: {type: singer, kappa: 0.4, process_noise: 0.0049}
targets:
- id: A
  mean: [10, 1.5, 0, 12, 1.0, 0]
  covariance: &first_fix
  - [1, 0, 0, 0, 0, 0]
  - [0, 0.1, 0, 0, 0, 0]
  - [0, 0, 0.006, 0, 0, 0]
  - [0, 0, 0, 1, 0, 0]
  - [0, 0, 0, 0, 0.1, 0]
  - [0, 0, 0, 0, 0, 0.006]
- {id: B, mean: [52, -1.4, 0, 15, 0.8, 0], covariance: *first_fix}
- {id: C, mean: [15, 1.2, 0, 50, -0.6, 0], covariance: *first_fix}
network:
  alpha: 2000
  beta: 100
  noise: 0.0625
  active: 5
  sensors: [
    [9, 9], [18, 4], [28, 2], [38, 2], [51, 10],
    [7, 27], [18, 23], [34, 25], [43, 22], [55, 27],
    [4, 40], [20, 32], [29, 41], [42, 32], [56, 40],
    [9, 48], [14, 56], [26, 52], [38, 50], [54, 51]]
horizon: 5
intervals: 5
verification: {quantity: velocity, window: [8, 10], sliding: true}
simulation:
  duration: 20
  step: 0.1
  failures: [{sensor: 7, at: 8}]  # It falls silent, and is planned around.
