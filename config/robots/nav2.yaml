# Nav2 drives and avoids obstacles; the planner sends it goals on goal_pose.
#
#   ros2 launch miwf_ros planner.launch.xml problem:=FILE params:=THIS_FILE pose:=/amcl_pose
/**:
  ros__parameters:
    frame: map
    pose_type: PoseWithCovarianceStamped
    pose_timeout: 15.0  # AMCL publishes seldom, and only after the robot has moved.
    target_topics: [/target/odometry]
    output: goal_pose
    goal_period: 2.0
    # To feed Nav2's velocity smoother instead, use `output: cmd_vel`, and before Kilted also:
    # stamped_cmd_vel: false
