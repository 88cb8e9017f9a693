# Who will enter the region during the verification window, if nothing more is measured after the stamp.
# To enter is to be inside at some time of the window, so a target that is inside as it opens enters then.
std_msgs/Header header
geometry_msgs/Point[] region  # Its corners. With no region there are none, and no targets.
Entry[] targets  # Every target that the tracker believes in, the likeliest to enter first.
float64 unseen  # How many targets beyond these are expected to enter.
