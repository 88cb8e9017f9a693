std_msgs/Header header
float64 duration  # Seconds that each value averages over. Its variance is the sensor's `noise` / duration.
Scan[] scans
Estimate[] cues  # Rough estimates. They start tracks and restart lost ones, but are never fused with readings.
