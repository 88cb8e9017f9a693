std_msgs/Header header
float64 gathered  # Nats, by this robot's sensor since the mission's start.
float64 rate  # Nats per second.
float64 window_start  # Seconds on the ROS clock.
float64 window_end
TargetMatrices[] targets
