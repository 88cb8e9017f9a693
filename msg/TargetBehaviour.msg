# What a tracker has learnt of how its targets move. The planner draws their futures by it.
std_msgs/Header header
float64 speed  # Metres per second, of one who walks.
float64 noise_share  # The share of the model's process noise that the targets really show.
float64 sitting_share  # The share of the targets that keep still for minutes.
float64 pause_time  # Seconds that a pause lasts, on average.
string[] ids  # Tracks in sight that keep still,
float64[] sitting_chances  # and the probability that each will go on doing so for minutes.
