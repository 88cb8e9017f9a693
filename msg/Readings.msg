std_msgs/Header header
float64 duration  # Seconds that each value averages over. Its variance is the sensor's `noise` / duration.
Scan[] scans
Estimate[] cues  # Rough estimates, used only to start a track or to restart a lost one.
