# What a tracker has learnt of how its targets move. The planner draws their futures by it.
std_msgs/Header header
float64 speed  # Metres per second, of one who walks.
float64 walk_time  # Seconds that a walk lasts, on average.
float64 pause_time  # Likewise a pause,
float64 sit_time  # and a long stay.
float64 sitting_share  # The share of all targets that are in a long stay.
