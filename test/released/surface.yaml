# The public surface as it was released, read from that release's code and its running nodes.
# A release adds to this file. Nothing in it may be changed or removed.

# What docs/api.md names. Users' copies of team.launch.py import the last.
signatures:
  miwf_ros.information:evaluate: (model, prior_covariance, verification, measurements)
  miwf_ros.information:Snapshot: (model, prior_covariance, verification, measurements, time)
  miwf_ros.models:LinearModel: (A, B, process_noise, position=None)
  miwf_ros.models:singer: (kappa, process_noise)
  miwf_ros.models:Verification: (matrix, window, matrix_end=None)
  miwf_ros.models:Leg: (until, C, noise)
  miwf_ros.models:PseudoRange: (alpha, beta, noise, states=(0, 3))
  miwf_ros.models:PseudoRange.measure: (place, state)
  miwf_ros.models:PseudoRange.jacobian: (place, state)
  miwf_ros.models:Range: (noise, near=0.1, states=(0, 3))
  miwf_ros.models:Range.measure: (place, state)
  miwf_ros.models:Range.jacobian: (place, state)
  miwf_ros.models:Bearing: (noise, near=0.1, states=(0, 3))
  miwf_ros.models:Bearing.measure: (place, state)
  miwf_ros.models:Bearing.jacobian: (place, state)
  miwf_ros.models:FieldSensor: (points, length_scale, noise)
  miwf_ros.models:FieldSensor.measure: (place, state)
  miwf_ros.models:FieldSensor.jacobian: (place, state)
  miwf_ros.models:Sensor.measure: (place, state)
  miwf_ros.models:Sensor.jacobian: (place, state)
  miwf_ros.problem:load_problem: (source, model=None, sensor=None)
  miwf_ros.api:evaluate_problem: (problem)
  miwf_ros.api:plan_schedule: (problem, *, method='optimal', time_limit=10.0, gap=0.0, seed=0, progress=None)
  miwf_ros.api:plan_path: (problem, *, starts=36)
  miwf_ros.api:simulate: (problem, *, seed=None)
  miwf_ros.studies.runner:trials: (problem, strategies, seeds, *, jobs=None, cluster=None, warn=None)
  miwf_ros.api:Robot.entries: (time)
  miwf_ros.api:Robot.set_region: (corners)
  miwf_ros.simulation.world:robot_namespaces: (count)

# Their base classes.
errors:
  miwf_ros.errors:MiwfError: [Exception]
  miwf_ros.errors:InputError: [MiwfError, ValueError]
  miwf_ros.errors:NumericalError: [MiwfError, ArithmeticError]

# All that a user's own class must have.
protocols:
  miwf_ros.models:Model: [A, B, process_noise]
  miwf_ros.models:Sensor: [jacobian, measure, noise, states]

# Of results and of other public objects.
attributes:
  miwf_ros.information:Evaluation: [information, per_interval]
  miwf_ros.information:Snapshot: [time, information, rate, Q_X, Pi, S_X, S_X_given_V, Delta, P_0_given_V]
  miwf_ros.problem:Problem: [model, prior_covariance, verification, measurements]
  miwf_ros.api:Schedule: [schedule, information, per_interval, upper_bound, gap, proven, importance]
  miwf_ros.api:Path: [headings, information, times, places]
  miwf_ros.api:Run: [information, forecast_error, expected_error, nees, entrants, entrant_error, brier, brier_unwarned]

# Each flag with its default, and each choice that it takes.
commands:
  miwf simulate:
    FILE: null
    --json: false
    --figure: null
    --seed: null
    --strategy: null
    --strategy gradient: a choice
    --strategy horizon: a choice
    --robots: null
    --animation: null
  miwf evaluate:
    FILE: null
    --json: false
  miwf schedule:
    FILE: null
    --json: false
    --figure: null
    --time-limit: 10.0
    --gap: 0.0
    --method: optimal
    --method optimal: a choice
    --method greedy: a choice
    --method nearest: a choice
    --method random: a choice
    --seed: 0
  miwf path:
    FILE: null
    --json: false
    --figure: null
    --starts: 36
  miwf compare:
    FILE: null
    --json: false
    --figure: null
    --seeds: 20
    --strategies: null
    --jobs: null
    --cluster: null
  miwf fit:
    DATA: null
    -o: null
    --output: null
    --variable: null
    --region: null
    --points: 30
    --train-until: null
    --horizon: null
    --window: null
    --verify: null
    --speed: null
    --noise: null
    --json: false
  miwf paper weather:
    --save-problem: null
    --json: false
    --figure: null
    --seed: 0
  miwf paper network:
    --json: false
    --figure: null
    --seed: 0
  miwf examples:
    name: null
    name escort: a choice
    name network: a choice
    name plume: a choice
    name solent: a choice
    name team: a choice
    name tracking: a choice
    name weather: a choice

# The same, for `./run demo`.
demo:
  FILE: tracking
  --json: false
  --figure: null
  --seed: null
  --strategy: null
  --strategy gradient: a choice
  --strategy horizon: a choice
  --robots: null
  --speedup: null

# By command line. The test makes short.yaml and grid.csv.
json_keys:
  simulate short.yaml: [brier, brier_unwarned, entrant_error, entrants, expected_error, forecast_error, information, nees]
  evaluate short.yaml: [information, per_interval, seconds]
  schedule network --time-limit 0: [gap, importance, information, per_interval, proven, schedule, seconds, upper_bound]
  path short.yaml --starts 1: [headings, information, places, seconds, times]
  compare short.yaml --seeds 2 --jobs 1 --strategies nearest:
  - error_floor
  - reference
  - seeds
  - strategies
  - strategies.nearest
  - strategies.nearest.brier.value
  - strategies.nearest.brier_ratio.value
  - strategies.nearest.brier_unwarned.value
  - strategies.nearest.entrant_error.value
  - strategies.nearest.entrant_error_ratio.value
  - strategies.nearest.error_ratio
  - strategies.nearest.error_ratio.high
  - strategies.nearest.error_ratio.low
  - strategies.nearest.error_ratio.value
  - strategies.nearest.forecast_error
  - strategies.nearest.forecast_error.high
  - strategies.nearest.forecast_error.low
  - strategies.nearest.forecast_error.value
  - strategies.nearest.information
  - strategies.nearest.information.high
  - strategies.nearest.information.low
  - strategies.nearest.information.value
  - strategies.nearest.lost_tracks
  - strategies.nearest.lost_tracks.high
  - strategies.nearest.lost_tracks.low
  - strategies.nearest.lost_tracks.value
  - strategies.nearest.nees
  - strategies.nearest.nees.high
  - strategies.nearest.nees.low
  - strategies.nearest.nees.value
  fit grid.csv:
  - points
  - skill
  - skill.anomaly_persistence
  - skill.cycle
  - skill.lead
  - skill.model
  - skill.persistence
  - skill.skill
  paper weather:
  - filter
  - filter.error
  - filter.natural_spread
  - filter.spread
  - information
  - information.pointwise, gradient
  - information.pointwise, optimal
  - information.windowed, gradient
  - information.windowed, optimal
  paper network:
  - plans
  - plans.information
  - plans.per_interval
  - plans.proven
  - plans.quantity
  - plans.schedule
  - plans.upper_bound
  - plans.window

# Their fields, in order.
messages:
  ActiveSensors:
  - std_msgs/Header header
  - int32[] sensors
  Belief:
  - std_msgs/Header header
  - Estimate[] estimates
  Entries:
  - std_msgs/Header header
  - geometry_msgs/Point[] region
  - Entry[] targets
  - float64 unseen
  Entry:
  - string id
  - geometry_msgs/Point position
  - float64 probability
  - builtin_interfaces/Time early
  - builtin_interfaces/Time median
  - builtin_interfaces/Time late
  - float64 share
  Estimate:
  - string id
  - float64[] mean
  - float64[] covariance
  HeadingCommand:
  - std_msgs/Header header
  - float64 heading
  - float64 speed
  Information:
  - std_msgs/Header header
  - float64 gathered
  - float64 rate
  - float64 window_start
  - float64 window_end
  - TargetMatrices[] targets
  Readings:
  - std_msgs/Header header
  - float64 duration
  - Scan[] scans
  - Estimate[] cues
  Scan:
  - int32 VEHICLE=-1
  - int32 sensor
  - geometry_msgs/Point position
  - string[] targets
  - float64[] values
  Schedule:
  - std_msgs/Header header
  - ActiveSensors[] intervals
  - float64 information
  - float64 upper_bound
  - float64 gap
  - bool proven
  TargetMatrices:
  - string id
  - float64[] covariance
  - float64[] window_precision
  TeamPlan:
  - std_msgs/Header header
  - string robot
  - float64[] times
  - float64[] x
  - float64[] y
  - geometry_msgs/Point reserve_start
  - geometry_msgs/Point reserve_end
  - float64 reserve_radius

# Each argument with its default, or null where it is required.
launch_files:
  field.launch.xml:
    problem: examples/plume.yaml
    params: config/planner.yaml
    namespace: /
    use_sim_time: 'true'
    speedup: '1.0'
    planner: 'true'
    scheduler: 'false'
    rviz: 'true'
    rviz_config: config/field.rviz
  planner.launch.xml:
    problem: null
    params: config/planner.yaml
    namespace: /
    use_sim_time: 'false'
    rviz: 'false'
    belief: belief
    pose: pose
    region: region
    cmd_vel: cmd_vel
  scheduling.launch.xml:
    problem: examples/network.yaml
    params: config/planner.yaml
    namespace: /
    use_sim_time: 'true'
    speedup: '1.0'
    planner: 'false'
    scheduler: 'false'
    rviz: 'true'
    rviz_config: config/scheduling.rviz
  team.launch.py:
    robots: '4'
    problem: examples/team.yaml
    params: config/planner.yaml
    namespace: /
    use_sim_time: 'true'
    speedup: '1.0'
    rviz: 'true'
  tracking.launch.xml:
    problem: examples/tracking.yaml
    params: config/planner.yaml
    namespace: /
    use_sim_time: 'true'
    speedup: '1.0'
    planner: 'true'
    scheduler: 'false'
    rviz: 'true'
    rviz_config: config/tracking.rviz

# By section. `[]` marks a list of mappings.
problem_keys:
  top: [model, targets, prior_covariance, prior_mean, verification, measurements, vehicle, area, network, horizon, intervals,
    schedule, segments, headings, planner, scheduler, simulation, tracks, format]
  model: [type, kappa, process_noise, A, B, position, points, length_scale]
  targets[]: [mean, covariance, id]
  verification: [window, sliding, quantity, matrix, matrix_end, points, points_end, targets, region]
  measurements[]: [until, C, noise]
  vehicle: [start, speed, drive, min_speed, max_acceleration, max_turn_rate, sensor, noise, alpha, beta, near]
  area: [fence, keep_out, margin]
  network: [sensors, active, reach, battery, sensor, noise, alpha, beta, near]
  network.sensors[]: [position, reach, battery, always_on, out_of_service, sensor, noise, alpha, beta, near]
  planner: [strategy, rate, belief_timeout, pose_timeout, lookahead, replan_period, separation, team_timeout, mission_start]
  scheduler: [deadline, gap, belief_timeout, silence_timeout, retry_after, mission_start]
  simulation: [duration, step, seed, failures]
  simulation.failures[]: [sensor, at]
  tracks: [file, time, id, x, y, latitude, longitude, origin, covariance, ids, start, max_speed, max_gap, smoothing, source]

# Nats, for the files in problems/: of the best path or schedule, and `evaluate` of the plan given here.
numbers:
  escort:
    path: 4.75594291
    headings: [-0.46, -0.46, -0.47, -0.46, -0.49, -0.22, 0.21]
    evaluate: 6.797539111
  network:
    best_schedule: 3.826332756
    schedule: [[0, 1, 4, 8, 16], [0, 1, 9, 15, 16], [4, 6, 8, 15, 17], [0, 1, 2, 5, 7], [6, 8, 9, 12, 17]]
    evaluate: 3.826332757
  plume:
    path: 1.380776643
    headings: [-1.56, -0.99, -2.07, -3.55, -3.86, -2.77, -1.63]
    evaluate: 1.3807822
  team:
    path: 4.231446871
    headings: [-0.52, -0.8, -1.06, -0.43, 0.41, 1.41, 2.4]
    evaluate: 4.231434664
  tracking:
    path: 3.562415434
    headings: [-0.95, -1.07, -1.5, -0.29, 0.6, 1.9, 3.4]
    evaluate: 5.027156892
  weather:
    path: 0.1241303937
    headings: [2.26, 2.29, 2.34, 2.47, 2.64, 2.78, 2.91]
    evaluate: 0.1241271341

# With problems/network.yaml and a vehicle, from which some defaults come.
nodes:
  planner:
    links:
    - in belief miwf_ros/msg/Belief
    - in pose geometry_msgs/msg/PoseStamped
    - in region geometry_msgs/msg/PolygonStamped
    - out /diagnostics diagnostic_msgs/msg/DiagnosticArray
    - out cmd_vel geometry_msgs/msg/TwistStamped
    - out heading miwf_ros/msg/HeadingCommand
    - out information miwf_ros/msg/Information
    - out information_field nav_msgs/msg/OccupancyGrid
    - out information_rate std_msgs/msg/Float64
    - out markers visualization_msgs/msg/MarkerArray
    - out path nav_msgs/msg/Path
    - service pause std_srvs/srv/SetBool
    parameters:
      belief_timeout: 2.0
      body_frame: base_link
      command_frame: world
      frame: map
      goal_period: 2.0
      lookahead: 0.0
      max_acceleration: .inf
      max_turn_rate: .inf
      min_speed: 0.0
      mission_start: -1.0
      model_class: ''
      output: cmd_vel
      pose_timeout: 1.0
      pose_type: PoseStamped
      rate: 10.0
      replan_period: 0.0
      sensor_class: ''
      separation: 0.0
      sliding: true
      speed: 3.0
      stamped_cmd_vel: true
      strategy: gradient
      target_topics: null
      target_type: Odometry
      team_timeout: 2.0
      team_topic: ''
      window: [8.0, 10.0]
  scheduler:
    links:
    - in belief miwf_ros/msg/Belief
    - in readings miwf_ros/msg/Readings
    - in region geometry_msgs/msg/PolygonStamped
    - out /diagnostics diagnostic_msgs/msg/DiagnosticArray
    - out active_sensors miwf_ros/msg/ActiveSensors
    - out network_field nav_msgs/msg/OccupancyGrid
    - out network_markers visualization_msgs/msg/MarkerArray
    - out schedule miwf_ros/msg/Schedule
    parameters:
      belief_timeout: 0.0
      deadline: 0.25
      frame: map
      gap: 0.001
      mission_start: -1.0
      model_class: ''
      retry_after: 0.0
      sensor_class: ''
      silence_timeout: 0.0
      target_topics: null
      target_type: Odometry
  tracker:
    links:
    - in readings miwf_ros/msg/Readings
    - out /diagnostics diagnostic_msgs/msg/DiagnosticArray
    - out belief miwf_ros/msg/Belief
    - in region geometry_msgs/msg/PolygonStamped
    - out entries miwf_ros/msg/Entries
    - out entry_markers visualization_msgs/msg/MarkerArray
    parameters:
      frame: map
      gate: 4.5
      model_class: ''
      sensor_class: ''
      track_timeout: 1.0
      trust_cues: false
  simulator:
    links:
    - in active_sensors miwf_ros/msg/ActiveSensors
    - in belief miwf_ros/msg/Belief
    - in cmd_vel geometry_msgs/msg/TwistStamped
    - out /diagnostics diagnostic_msgs/msg/DiagnosticArray
    - out clock rosgraph_msgs/msg/Clock
    - out pose geometry_msgs/msg/PoseStamped
    - out readings miwf_ros/msg/Readings
    - out truth miwf_ros/msg/Belief
    - out truth_markers visualization_msgs/msg/MarkerArray
    parameters:
      frame: map
      lockstep: true
      model_class: ''
      repeat: false
      robots: 0
      seed: 0
      sensor_class: ''
      speedup: 1.0
      stamped_cmd_vel: true
      startup_timeout: 10.0
  planner_by_goals:
    program: planner
    started_with:
      output: goal_pose
      pose_type: Odometry
      target_topics: [target]
      team_topic: team
    links:
    - in pose nav_msgs/msg/Odometry
    - in target nav_msgs/msg/Odometry
    - in team miwf_ros/msg/TeamPlan
    - out goal_pose geometry_msgs/msg/PoseStamped
    - out team miwf_ros/msg/TeamPlan
