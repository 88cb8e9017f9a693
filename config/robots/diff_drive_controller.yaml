# A differential-drive base under ros2_control, localised by robot_localization.
# The problem file needs `vehicle: {drive: differential, max_turn_rate: ...}`.
#
#   ros2 launch miwf_ros planner.launch.xml problem:=FILE params:=THIS_FILE \
#     pose:=/odometry/filtered cmd_vel:=/diff_drive_controller/cmd_vel
/**:
  ros__parameters:
    frame: odom         # robot_localization's default. Write map if a localiser provides it.
    pose_type: Odometry
    target_topics: [/target/odometry]
    stamped_cmd_vel: true
    rate: 20.0          # The controller stops 0.5 s after a command's stamp.
    response_time: 0.3  # A small base: 0.1 s of delay, and wheels that settle with a time constant of 0.2 s.
