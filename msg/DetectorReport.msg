# What a tracker can tell a planner of the robot's own detector, beyond the tracks.
std_msgs/Header header
string fault  # Why the detector cannot be trusted, with the likely cause. Empty if it can.
geometry_msgs/Point[] close_detections  # Where detections keep coming near the robot, with a track or without.
# What has been learnt of the detector, at each of these distances. Empty while the problem's values stand.
float64[] ranges
float64[] detection_probabilities  # Per scan, of a target in clear view.
float64[] along_sigmas  # Metres: one detection's error along the line of sight,
float64[] across_sigmas  # and across it.
float64 miss_run  # Seconds that a run of misses lasts, on average.
float64 clutter  # False detections per scan of an open sector.
geometry_msgs/Point[] decoys  # Things that the detector keeps taking for targets.
