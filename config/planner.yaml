# The planner's parameters. Copy this file, and pass it as params:=FILE. docs/nodes.md describes each.
# A value that is commented out comes from the problem file, or else is the default shown.
/**:  # This form reaches the node in any namespace.
  ros__parameters:
    frame: map                 # The world frame that it plans in.
    pose_type: PoseStamped     # Or Odometry, or PoseWithCovarianceStamped.
    pose_from_tf: false        # true takes the pose from tf: frame to body_frame.
    transform_tolerance: 2.0   # It stops when a transform that it needs is older than this.

    # Targets from standard messages, one topic each, in place of `belief`.
    # target_topics: [/target_1/odometry]
    target_type: Odometry      # Or PoseWithCovarianceStamped.

    output: cmd_vel            # Or goal_pose, for Nav2.
    stamped_cmd_vel: true      # false publishes Twist.
    command_frame: world       # Or body. Only a holonomic vehicle has the choice.
    body_frame: base_link
    goal_period: 2.0           # Seconds between goal poses.
    xy_goal_tolerance: 0.25    # As Nav2's goal checker has them. Nearer goals are not sent.
    yaw_goal_tolerance: 0.25
    # stop_pub_timeout: 2.0    # Seconds of zeros after a stop, and then silence. World-frame commands default to -1: never.

    # team_topic: /team_plans  # Robots that share this topic coordinate.
    # model_class: my_package.models:MyModel
    # sensor_class: my_package.sensors:MySensor

    # These can be changed while it runs.
    # strategy: gradient       # Or horizon.
    # rate: 20.0               # Commands per second.
    # belief_timeout: 2.0      # It stops when the belief is older than this,
    # pose_timeout: 1.0        # or the pose older than this.
    # lookahead: 0.0           # Seconds, where the field is flat. 0 chooses.
    # replan_period: 0.0       # Seconds between path searches. 0 chooses.
    # separation: 0.0          # The least distance from a team-mate.
    # team_timeout: 2.0        # A silent team-mate's plan expires after this.
    # mission_start: -1.0      # When a fixed window's clock starts. Below 0: at the first belief.
    # window: [3.0, 5.0]
    # sliding: true
    # speed: 1.0
    # min_speed: 0.0
    # max_acceleration: 1.0
    # max_turn_rate: 1.0
    # response_time: 0.3       # The delay plus the time constant with which the vehicle follows a command.
