# Where the targets that are out of sight may be, as weighted particles. Each array but `ids` has one entry a particle.
std_msgs/Header header
geometry_msgs/Point origin  # x and y count from here, so that 32 bits hold UTM coordinates too.
float32[] x
float32[] y
float32[] velocity_x
float32[] velocity_y
float32[] weights  # The number of targets that each stands for.
int32[] owners  # The place in `ids` of the coasting track that it belongs to, or -1.
string[] ids
