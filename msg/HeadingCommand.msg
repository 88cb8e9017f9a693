std_msgs/Header header
float64 heading  # Radians, counter-clockwise from +x.
float64 speed
