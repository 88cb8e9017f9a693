# The parameters of the tracker and the planner in search.launch.xml. Copy this file, and pass it as params:=FILE.
# docs/nodes.md describes each. Each node takes those that it knows. Commented values are examples.
/**:
  ros__parameters:
    frame: map
    body_frame: base_link
    pose_type: PoseStamped           # Or Odometry, or PoseWithCovarianceStamped.
    pose_from_tf: false              # Set it under AMCL or slam_toolbox, whose pose topics are too sparse to steer by.

    detection_type: PoseArray        # Or Detection3DArray.
    # detection_topics: [front/detections, rear/detections]
    # detection_classes: [person]    # Of a Detection3DArray.
    # min_score: 0.5

    output: cmd_vel                  # Or goal_pose, for Nav2.
    stamped_cmd_vel: true            # false publishes Twist.
    command_frame: body              # What a holonomic ground robot takes. An autopilot takes world.
    goal_period: 1.0                 # Seconds between goals. People turn often, so keep it short.
    # xy_goal_tolerance: 0.25        # As Nav2's goal checker has them. Nearer goals are not sent.
    # yaw_goal_tolerance: 0.25
    # stop_pub_timeout: 2.0          # Seconds of zeros after a stop, and then silence. -1 never falls silent.

    # pan_joint: head_pan_joint      # With `vehicle.pan`: see docs/pan.md.
    # head_joints: [head_pan_joint, head_tilt_joint]  # All of its controller's joints, in order.
    # pan_command_type: JointTrajectory               # Or Float64MultiArray, for a position controller.

    # team_topic: /team              # Robots that share it share their scans and their plans.
