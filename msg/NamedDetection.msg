# One detection, from a detector that may know who it is.
geometry_msgs/Point position
string id  # Empty if the detector does not know.
float64 score  # Higher is surer, on any scale. Give all the same if the detector has none.
