# A drone and five shore stations track real ships off Portsmouth (needs solent_ais.csv).
# The file is part of Stone Soup (MIT licence). Put it beside this file, in the folder that you run
# from, or in a folder named by MIWF_DATA. Lengths are metres east and north of the origin.
model: {type: singer, kappa: 0.05, process_noise: 4e-4}
tracks:
  file: solent_ais.csv
  source: https://github.com/dstl/Stone-Soup/tree/main/docs/demos (SolentAIS_20160112_130211.csv), and rename it
  time: Time
  id: MMSI
  latitude: Latitude_degrees
  longitude: Longitude_degrees
  origin: [50.78, -1.11]
  ids: [227273000, 235007473, 235013375, 235061621, 235069877, 235070762]
  max_speed: 40
  max_gap: 300
  smoothing: 15  # Seconds. Reports are stamped on receipt, so their times jitter.
  covariance:  # Of the cues that the simulator node offers. It also sets the scale of GOSPA's cutoff.
  - [900, 0, 0, 0, 0, 0]
  - [0, 4, 0, 0, 0, 0]
  - [0, 0, 0.004, 0, 0, 0]
  - [0, 0, 0, 900, 0, 0]
  - [0, 0, 0, 0, 4, 0]
  - [0, 0, 0, 0, 0, 0.004]
verification: {quantity: velocity, window: [15, 30], sliding: true}
# The paper's sensor with lengths multiplied by 100: it sees best at 580 m.
vehicle: {start: [-2500, 0], speed: 25, alpha: 2e7, beta: 1e6, noise: 0.0625}
network:
  alpha: 2e7
  beta: 1e6
  noise: 0.25
  sensors: [[-1200, 600], [1800, -100], [900, 2600], [-2500, -3800], [2600, -2800]]
horizon: 90
simulation: {duration: 1200, step: 2}
