# What is known of the one target that is being followed. It is one of the tracks, or else out of sight.
uint8 SEEN=0  # A track that is more likely than not the target is being detected.
uint8 LOST=1  # It is out of sight, but its forecast is still better than none.
uint8 SEARCHING=2  # No one place is likely.

std_msgs/Header header
string id  # Empty if nobody is chosen. The other fields then mean nothing.
uint8 sighting
float64 probability  # That the target at `position` is the chosen one.
geometry_msgs/Point position  # The best guess. It means little while searching.
geometry_msgs/Vector3 velocity
float64[4] covariance  # Of the position's x and y, if the guess is right. Row-major.
float64 unseen_for  # Seconds since it was last seen, or -1 if it never was.
string[] track_ids  # Tracks in the belief,
float64[] track_probabilities  # and the probability that each is the chosen one.
# Where it may be if it is none of them, as particles. x and y count from `position`.
float32[] x
float32[] y
float32[] velocity_x
float32[] velocity_y
float32[] weights  # With `track_probabilities` they sum to 1, less the chance that it has left.
float64 naming_range  # Metres within which the detector names targets,
float64 naming_rate  # and how often in a second it then tells whether one is the chosen. 0 if it never does.
