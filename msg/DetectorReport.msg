# What a tracker can tell a planner of the robot's own detector, beyond the tracks.
std_msgs/Header header
string fault  # Why the detector cannot be trusted, with the likely cause. Empty if it can.
geometry_msgs/Point[] close_detections  # Where detections keep coming near the robot that no track stands for.
# What has been learnt of the detector, at each of these distances. They are empty if the problem's values stand.
float64[] ranges
float64[] detection_probabilities  # Per scan, of a target in clear view.
float64[] along_scales  # Factors on the problem's sigma: along the line of sight,
float64[] across_scales  # and across it.
float64 dropout_share  # The share of the time for which a target in clear view is in a run of misses.
float64 dropout_time  # Seconds that such a run lasts, on average.
float64 clutter  # False detections per scan of an open sector.
float64 opacity  # The share of detections that a person right in front prevents.
