# One target's chance of entering the region.
string id
geometry_msgs/Point position  # Where it is at the stamp.
float64 probability  # That there is such a target, and that it enters.
# When it first is inside, given that it enters. They are zero if the probability is.
builtin_interfaces/Time early  # It is inside by then one time in ten,
builtin_interfaces/Time median  # by then half of the time,
builtin_interfaces/Time late  # and by then nine times in ten.
float64 share  # The expected share of the window that it spends inside.
