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
  miwf_ros.api:Robot: (problem, warn=None)
  miwf_ros.api:Robot.observe: (time, pose, detections, ids=None, scores=None, pan=0.0)
  miwf_ros.api:Robot.diagnostics: ()
  miwf_ros.api:Robot.command: (time, pose)
  miwf_ros.api:Robot.forecast: (time)
  miwf_ros.api:Robot.entries: (time)
  miwf_ros.api:Robot.set_region: (corners)
  miwf_ros.api:Robot.follow: (id=None, *, place=None)
  miwf_ros.api:Robot.chosen: ()
  miwf_ros.api:Robot.set_map: (cells, resolution, origin=(0.0, 0.0, 0.0))
  miwf_ros.api:Robot.state: ()
  miwf_ros.api:Robot.plan: ()
  miwf_ros.api:Robot.unseen: ()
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
  miwf_ros.information:Evaluation: [information, per_interval, seconds]
  miwf_ros.information:Snapshot: [time, information, rate, Q_X, Pi, S_X, S_X_given_V, Delta, P_0_given_V]
  miwf_ros.problem:Problem: [model, prior_covariance, verification, measurements]
  miwf_ros.api:Schedule: [schedule, information, per_interval, upper_bound, gap, proven, importance, seconds]
  miwf_ros.api:Path: [headings, information, times, places, seconds]
  miwf_ros.api:Run: [information, forecast_error, expected_error, nees, entrants, entrant_error, brier, brier_unwarned,
    gospa, skill, missed_targets, false_targets]

# What each of Robot's calls returns for one target: the shape of each field.
robot_results:
  command: {x: [], y: [], turn_rate: []}
  forecast: {ids: [1], positions: [1, 2], covariances: [1, 2, 2], existence: [1]}
  entries: {ids: [1], positions: [1, 2], probabilities: [1], times: [1, 3], shares: [1], unseen: []}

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
    --strategy search: a choice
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
  miwf tracks:
    FILE: null
    --ids: null
    --time-unit: null
    --json: false
    --figure: null
  miwf fit:
    DATA: null
    -o: null
    --output: null
    --variable: null
    --columns: []
    --time-unit: null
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
    name follow: a choice
    name guard: a choice
    name network: a choice
    name pan: a choice
    name plume: a choice
    name search: a choice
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
  --strategy search: a choice
  --robots: null
  --animation: null
  --speedup: null

# By command line. The test makes short.yaml, walk.csv and grid.csv.
json_keys:
  simulate short.yaml: [brier, brier_unwarned, entrant_error, entrants, expected_error, false_targets, forecast_error,
    gospa, held, information, missed_targets, mistaken, nees, skill]
  evaluate short.yaml: [information, per_interval, seconds]
  schedule network --time-limit 0: [gap, importance, information, per_interval, proven, schedule, seconds, upper_bound]
  path short.yaml --starts 1: [headings, information, places, seconds, times]
  compare short.yaml --seeds 2 --jobs 1 --strategies nearest:
  - error_floor
  - reference
  - seeds
  - strategies
  - strategies.nearest
  - strategies.nearest.brier
  - strategies.nearest.brier.high
  - strategies.nearest.brier.low
  - strategies.nearest.brier.value
  - strategies.nearest.brier_ratio
  - strategies.nearest.brier_ratio.high
  - strategies.nearest.brier_ratio.low
  - strategies.nearest.brier_ratio.value
  - strategies.nearest.brier_unwarned
  - strategies.nearest.brier_unwarned.high
  - strategies.nearest.brier_unwarned.low
  - strategies.nearest.brier_unwarned.value
  - strategies.nearest.entrant_error
  - strategies.nearest.entrant_error.high
  - strategies.nearest.entrant_error.low
  - strategies.nearest.entrant_error.value
  - strategies.nearest.entrant_error_ratio
  - strategies.nearest.entrant_error_ratio.high
  - strategies.nearest.entrant_error_ratio.low
  - strategies.nearest.entrant_error_ratio.value
  - strategies.nearest.error_ratio
  - strategies.nearest.error_ratio.high
  - strategies.nearest.error_ratio.low
  - strategies.nearest.error_ratio.value
  - strategies.nearest.false_targets
  - strategies.nearest.false_targets.high
  - strategies.nearest.false_targets.low
  - strategies.nearest.false_targets.value
  - strategies.nearest.forecast_error
  - strategies.nearest.forecast_error.high
  - strategies.nearest.forecast_error.low
  - strategies.nearest.forecast_error.value
  - strategies.nearest.gospa
  - strategies.nearest.gospa.high
  - strategies.nearest.gospa.low
  - strategies.nearest.gospa.value
  - strategies.nearest.information
  - strategies.nearest.information.high
  - strategies.nearest.information.low
  - strategies.nearest.information.value
  - strategies.nearest.lost_tracks
  - strategies.nearest.lost_tracks.high
  - strategies.nearest.lost_tracks.low
  - strategies.nearest.lost_tracks.value
  - strategies.nearest.missed_targets
  - strategies.nearest.missed_targets.high
  - strategies.nearest.missed_targets.low
  - strategies.nearest.missed_targets.value
  - strategies.nearest.nees
  - strategies.nearest.nees.high
  - strategies.nearest.nees.low
  - strategies.nearest.nees.value
  - strategies.nearest.skill
  - strategies.nearest.skill.high
  - strategies.nearest.skill.low
  - strategies.nearest.skill.value
  - strategies.nearest.skill_gain
  - strategies.nearest.skill_gain.high
  - strategies.nearest.skill_gain.low
  - strategies.nearest.skill_gain.value
  tracks walk.csv: [acceleration_sigma, notes, origin, position_sigma, smoothing, time_constant, tracks, tracks.end,
    tracks.first, tracks.id, tracks.last, tracks.length, tracks.start, velocity_variance]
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
  Forecast:
  - std_msgs/Header header
  - TargetForecast[] targets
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
  Prediction:
  - builtin_interfaces/Time stamp
  - float64[] mean
  - float64[] covariance
  - geometry_msgs/Point position
  - float64[4] position_covariance
  - float64[] field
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
  TargetForecast:
  - string id
  - float64 existence
  - Prediction[] predictions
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
  TeamScan:
  - std_msgs/Header header
  - string robot
  - float64 age
  - geometry_msgs/Pose sensor_pose
  - float64[] x
  - float64[] y
  - string[] ids
  TeamYaws:
  - std_msgs/Header header
  - string robot
  - float64[] times
  - float64[] yaws
  Unseen:
  - std_msgs/Header header
  - geometry_msgs/Point origin
  - float32[] x
  - float32[] y
  - float32[] velocity_x
  - float32[] velocity_y
  - float32[] weights
  - int32[] owners
  - string[] ids
  DetectorReport:
  - std_msgs/Header header
  - string fault
  - geometry_msgs/Point[] close_detections
  - float64[] ranges
  - float64[] detection_probabilities
  - float64[] along_scales
  - float64[] across_scales
  - float64 dropout_share
  - float64 dropout_time
  - float64 clutter
  - float64 opacity
  ScoredTeamScan:
  - TeamScan scan
  - float64[] scores
  TargetBehaviour:
  - std_msgs/Header header
  - float64 speed
  - float64 noise_share
  - float64 sitting_share
  - float64 pause_time
  - string[] ids
  - float64[] sitting_chances
  Chosen:
  - uint8 SEEN=0
  - uint8 LOST=1
  - uint8 SEARCHING=2
  - std_msgs/Header header
  - string id
  - uint8 sighting
  - float64 probability
  - geometry_msgs/Point position
  - geometry_msgs/Vector3 velocity
  - float64[4] covariance
  - float64 unseen_for
  - string[] track_ids
  - float64[] track_probabilities
  - float32[] x
  - float32[] y
  - float32[] velocity_x
  - float32[] velocity_y
  - float32[] weights
  - float64 naming_range
  - float64 naming_rate
  NamedDetection:
  - geometry_msgs/Point position
  - string id
  - float64 score
  NamedDetections:
  - std_msgs/Header header
  - NamedDetection[] detections

actions:
  FollowTarget:
  - string id
  - geometry_msgs/PointStamped place
  - float64 give_up_after
  - '---'
  - uint8 RELEASED=0
  - uint8 REPLACED=1
  - uint8 GAVE_UP=2
  - uint8 REFUSED=3
  - uint8 SHUT_DOWN=4
  - uint8 outcome
  - string message
  - string id
  - '---'
  - uint8 SEEN=0
  - uint8 LOST=1
  - uint8 SEARCHING=2
  - string id
  - uint8 sighting
  - string status
  - float64 probability
  - geometry_msgs/PoseStamped pose
  - float64 unseen_for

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
    goal_pose: goal_pose
    tf: /tf
    tf_static: $(var tf)_static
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
  search.launch.xml:
    simulate: 'false'
    simulate_people: 'false'
    follow: ''
    planner: 'true'
    clicked_point: clicked_point
    target_pose: target_pose
    problem: null
    params: config/search.yaml
    namespace: /
    use_sim_time: $(var simulate)
    speedup: '1.0'
    rviz: $(var simulate)
    rviz_config: config/search.rviz
    detections: detections
    pose: pose
    map: map
    costmap: costmap
    region: region
    cmd_vel: cmd_vel
    goal_pose: goal_pose
    tf: /tf
    tf_static: $(var tf)_static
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
  top: [model, targets, prior_covariance, prior_mean, verification, measurements, vehicle, area, search, network,
    horizon, intervals, schedule, segments, headings, planner, scheduler, simulation, tracks, format]
  model: [type, kappa, process_noise, time_constant, acceleration_sigma, A, B, position, points, length_scale]
  verification: [window, quantity, matrix, matrix_end, points, points_end, sliding, targets, region]
  vehicle: [start, speed, drive, min_speed, max_acceleration, max_turn_rate, radius, response_time, sensor, noise,
    sigma, period, alpha, beta, near, height, target_height, reach, field_of_view, detection_probability, clutter,
    mount, min_range, silent_when_empty, learning, pan, tilt, vertical_field_of_view]
  vehicle.pan: [limits, rate]
  area: [fence, keep_out, margin, map, standoff]
  search: [expected, arrival_rate, speed, follow_distance]
  network: [sensors, active, battery, sensor, noise, sigma, period, alpha, beta, near, height, target_height, reach,
    field_of_view, detection_probability, clutter]
  planner: [strategy, rate, belief_timeout, pose_timeout, lookahead, replan_period, separation, team_timeout, mission_start]
  scheduler: [deadline, gap, belief_timeout, silence_timeout, retry_after, mission_start]
  simulation: [duration, step, seed, failures, cutoff, delay, time_constant, link_cut, detector]
  simulation.detector: [miss_after_miss, seen_when_hidden, far_detection_probability, far_noise, error_correlation,
    doubles, decoys, decoy_probability, true_outscores_false, id_probability, id_range, known_ids, id_error, renumber_after]
  tracks: [file, columns, time, time_unit, id, x, y, latitude, longitude, origin, covariance, ids, start, max_speed,
    max_gap, smoothing, source]
  targets[]: [mean, covariance, id]
  verification[]: [window, quantity, matrix, matrix_end, points, points_end, sliding, targets, region]
  measurements[]: [until, C, noise]
  network.sensors[]: [position, yaw, battery, always_on, out_of_service, sensor, noise, sigma, period, alpha, beta,
    near, height, target_height, reach, field_of_view, detection_probability, clutter]
  simulation.failures[]: [sensor, at]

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

# With problems/network.yaml and a vehicle, or problems/search.yaml and two cameras. Some defaults come from those.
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
    - out walls nav_msgs/msg/OccupancyGrid
    - service pause std_srvs/srv/SetBool
    parameters:
      belief_timeout: 2.0
      body_frame: base_link
      command_frame: world
      costmap_topic: ''
      frame: map
      goal_period: 2.0
      lookahead: 0.0
      map_topic: ''
      max_acceleration: .inf
      max_turn_rate: .inf
      min_speed: 0.0
      mission_start: -1.0
      model_class: ''
      output: cmd_vel
      pose_from_tf: false
      pose_timeout: 1.0
      pose_type: PoseStamped
      rate: 10.0
      replan_period: 0.0
      response_time: 0.0
      sensor_class: ''
      separation: 0.0
      sliding: true
      speed: 3.0
      stamped_cmd_vel: true
      stop_pub_timeout: -1.0
      strategy: gradient
      target_topics: null
      target_type: Odometry
      team_timeout: 2.0
      team_topic: ''
      transform_tolerance: 2.0
      window:
      - 8.0
      - 10.0
      xy_goal_tolerance: 0.25
      yaw_goal_tolerance: 0.25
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
      body_frame: base_link
      deadline: 0.25
      detection_sensors: null
      detection_topics: null
      detection_type: PoseArray
      frame: map
      gap: 0.001
      mission_start: -1.0
      model_class: ''
      retry_after: 0.0
      sensor_class: ''
      silence_timeout: 0.0
      target_topics: null
      target_type: Odometry
      transform_tolerance: 2.0
  tracker:
    links:
    - in readings miwf_ros/msg/Readings
    - in region geometry_msgs/msg/PolygonStamped
    - out /diagnostics diagnostic_msgs/msg/DiagnosticArray
    - out belief miwf_ros/msg/Belief
    - out entries miwf_ros/msg/Entries
    - out entry_markers visualization_msgs/msg/MarkerArray
    - out forecast miwf_ros/msg/Forecast
    parameters:
      body_frame: base_link
      frame: map
      gate: 4.5
      mission_start: -1.0
      model_class: ''
      range_frames: null
      range_sensors: null
      range_targets: null
      range_topics: null
      sensor_class: ''
      sliding: true
      track_timeout: 1.0
      transform_tolerance: 2.0
      trust_cues: false
      use_cues: true
      value_offset: 0.0
      value_sensors: null
      value_topics: null
      value_type: Float64
      window:
      - 8.0
      - 10.0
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
      detection_type: PoseArray
      frame: map
      lockstep: true
      model_class: ''
      people_only: false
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
      target_topics:
      - target
      team_topic: team
    links:
    - in pose nav_msgs/msg/Odometry
    - in target nav_msgs/msg/Odometry
    - in team miwf_ros/msg/TeamPlan
    - in team/yaws miwf_ros/msg/TeamYaws
    - out goal_pose geometry_msgs/msg/PoseStamped
    - out team miwf_ros/msg/TeamPlan
    - out team/yaws miwf_ros/msg/TeamYaws
  search_planner:
    program: planner
    problem: search
    links:
    - in chosen miwf_ros/msg/Chosen
    - in detector_report miwf_ros/msg/DetectorReport
    - in target_behaviour miwf_ros/msg/TargetBehaviour
    - in costmap nav_msgs/msg/OccupancyGrid
    - in map nav_msgs/msg/OccupancyGrid
    - in unseen miwf_ros/msg/Unseen
    parameters:
      costmap_topic: costmap
      map_topic: map
      max_acceleration: 1.5
      max_turn_rate: 1.5
      response_time: 0.3
      separation: 1.0
      speed: 1.3
      stop_pub_timeout: 2.0
      strategy: search
      window:
      - 1.0
      - 2.0
  search_tracker:
    program: tracker
    problem: search
    started_with:
      team_topic: team
    links:
    - in clicked_point geometry_msgs/msg/PointStamped
    - out chosen miwf_ros/msg/Chosen
    - out chosen_markers visualization_msgs/msg/MarkerArray
    - out follow_target/_action/feedback miwf_ros/action/FollowTarget_FeedbackMessage
    - out target_pose geometry_msgs/msg/PoseStamped
    - out team/scored_scans miwf_ros/msg/ScoredTeamScan
    - service release std_srvs/srv/Trigger
    - out detector_report miwf_ros/msg/DetectorReport
    - out target_behaviour miwf_ros/msg/TargetBehaviour
    - in detections geometry_msgs/msg/PoseArray
    - in map nav_msgs/msg/OccupancyGrid
    - in pose geometry_msgs/msg/PoseStamped
    - in region geometry_msgs/msg/PolygonStamped
    - in sensor_0/detections geometry_msgs/msg/PoseArray
    - in sensor_1/detections geometry_msgs/msg/PoseArray
    - in team/scans miwf_ros/msg/TeamScan
    - out /diagnostics diagnostic_msgs/msg/DiagnosticArray
    - out belief miwf_ros/msg/Belief
    - out entries miwf_ros/msg/Entries
    - out entry_markers visualization_msgs/msg/MarkerArray
    - out forecast miwf_ros/msg/Forecast
    - out team/scans miwf_ros/msg/TeamScan
    - out unseen miwf_ros/msg/Unseen
    parameters:
      boxes_rectified: false
      camera_info_topics: null
      class_field: ''
      detection_classes: null
      detection_delay: 0.0
      detection_mounts: null
      detection_scale: 1.0
      detection_sensors: null
      detection_timeout: 0.0
      detection_topics: null
      detection_type: PoseArray
      flip_detection_y: false
      follow: ''
      frame_field: ''
      ground_height: 0.0
      heartbeat_topics: null
      id_field: ''
      map_topic: map
      min_score: 0.0
      place_field: ''
      pose_type: PoseStamped
      score_field: ''
      skipped_states: null
      state_field: ''
      target_pose_probability: 0.8
      use_detection_ids: true
      window:
      - 1.0
      - 2.0
      team_topic: team
  search_simulator:
    program: simulator
    problem: search
    links:
    - out detections geometry_msgs/msg/PoseArray
    - out sensor_0/detections geometry_msgs/msg/PoseArray
    - out sensor_1/detections geometry_msgs/msg/PoseArray
  search_scheduler:
    program: scheduler
    problem: search
    links:
    - in sensor_0/detections geometry_msgs/msg/PoseArray
    - in sensor_1/detections geometry_msgs/msg/PoseArray
    - in unseen miwf_ros/msg/Unseen
