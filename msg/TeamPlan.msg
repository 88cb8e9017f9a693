# Where a robot means to measure, and the space that it needs to stop or circle.
std_msgs/Header header
string robot
float64[] times  # Seconds from now, so that robots' clocks need not agree.
float64[] x
float64[] y
geometry_msgs/Point reserve_start  # The space is all within reserve_radius of this segment.
geometry_msgs/Point reserve_end
float64 reserve_radius
