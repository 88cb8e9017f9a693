# What the tracker expects during the verification window, if nothing more is measured after the stamp.
std_msgs/Header header
TargetForecast[] targets
