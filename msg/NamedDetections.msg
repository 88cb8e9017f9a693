# One scan of a detector that names some of its targets. An empty scan is news too.
std_msgs/Header header
NamedDetection[] detections
