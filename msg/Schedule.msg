std_msgs/Header header
ActiveSensors[] intervals  # Each is stamped with its start.
float64 information  # Nats.
float64 upper_bound  # No allowed schedule gathers more.
float64 gap  # upper_bound / information - 1.
bool proven
