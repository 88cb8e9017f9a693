# Every target at the time of the stamp. The estimates are independent of each other.
std_msgs/Header header
Estimate[] estimates
