# Nav2 drives and avoids obstacles; the planner sends it goals on goal_pose.
#
#   ros2 launch miwf_ros planner.launch.xml problem:=FILE params:=THIS_FILE pose:=/amcl_pose
#
# If Nav2 has a namespace, add namespace:=NAME tf:=tf, and write pose:=amcl_pose.
/**:
  ros__parameters:
    frame: map
    pose_from_tf: true                    # As Nav2's own nodes take it. AMCL's topic is silent while the robot stands.
    pose_type: PoseWithCovarianceStamped  # That topic serves until tf has the pose.
    pose_timeout: 2.0
    target_topics: [/target/odometry]
    output: goal_pose
    goal_period: 2.0
    response_time: 0.4                    # The base's 0.3 s, and the velocity smoother's.
    # To send velocities through that smoother and the collision monitor, set `output` to cmd_vel, and launch with
    # cmd_vel:=cmd_vel_nav. Before Kilted, also set:
    # stamped_cmd_vel: false
