# The sensors to have on from the stamp, by their places in the problem's `network.sensors`.
std_msgs/Header header
int32[] sensors
