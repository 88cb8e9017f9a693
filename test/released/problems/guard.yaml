# A robot with a camera guards a doorway: it forecasts who will be in it in 2 to 3 seconds.
# Lengths are in metres, times in seconds and angles in radians. The `search` example explains the other keys.
model: {type: singer, time_constant: 0.5, acceleration_sigma: 0.5}
verification:
  quantity: position
  window: [2, 3]
  sliding: true
  # A person matters for as much of the window as they spend in this polygon: a door, and a step to either side.
  region: [[20.1, 13.7], [22.1, 13.7], [22.1, 15.7], [20.1, 15.7]]
search: {expected: 12, arrival_rate: 0.04, speed: 0.8}
area:
  map: maps/floor.yaml
  standoff: 0.8
vehicle:
  start: [16, 13.4, 0]
  drive: differential
  radius: 0.25
  speed: 1.3
  max_acceleration: 1.5
  max_turn_rate: 1.5
  response_time: 0.3
  sensor: range_bearing
  mount: [0.15, 0, 0]
  sigma: [0.1, 0.02]
  period: 0.1
  reach: 10
  field_of_view: 1.5
  detection_probability: 0.85
  clutter: 0.3
planner: {separation: 1}
simulation: {duration: 60, step: 0.1, cutoff: 3}
