# A differential-drive base under ros2_control, localised by robot_localization.
# The problem file needs `vehicle: {drive: differential, max_turn_rate: ...}`.
#
#   ros2 launch miwf_ros planner.launch.xml problem:=FILE params:=THIS_FILE \
#     pose:=/odometry/filtered cmd_vel:=/diff_drive_controller/cmd_vel
/**:
  ros__parameters:
    frame: map
    pose_type: Odometry
    target_topics: [/target/odometry]
    stamped_cmd_vel: true
    rate: 20.0  # The controller stops 0.5 s after a command's stamp.
