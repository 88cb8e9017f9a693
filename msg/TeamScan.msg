# One scan of a robot's detector, for its team-mates' trackers. An empty scan is news too.
std_msgs/Header header
string robot
float64 age  # Seconds from the scan until this message was sent, so that robots' clocks need not agree.
geometry_msgs/Pose sensor_pose  # The sensor looks along its x.
float64[] x  # Of each detection, in the header's frame.
float64[] y
string[] ids  # One for each detection, or none.
