# Which way a robot means to face along the TeamPlan that has the same stamp.
std_msgs/Header header
string robot
float64[] times  # Seconds from the stamp.
float64[] yaws  # Radians, counter-clockwise from +x.
