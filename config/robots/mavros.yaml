# A multirotor under MAVROS, in offboard or guided mode. The planner commands no climb.
#
#   ros2 launch miwf_ros planner.launch.xml problem:=FILE params:=THIS_FILE \
#     pose:=/mavros/local_position/pose cmd_vel:=/mavros/setpoint_velocity/cmd_vel
/**:
  ros__parameters:
    frame: map
    pose_type: PoseStamped
    target_topics: [/target/odometry]
    stamped_cmd_vel: true
    command_frame: world  # MAVROS ignores frame_id, and reads east, north, up.
    rate: 20.0            # PX4 leaves offboard mode below 2 Hz,
    stop_pub_timeout: -1.0  # so zeros must keep coming while the planner is stopped.
    response_time: 0.8    # A small multirotor: 0.2 s of delay, and a time constant of 0.6 s. A heavy one is slower.
