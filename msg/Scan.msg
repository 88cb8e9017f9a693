# What one sensor read. A sensor that is on but sees nothing still sends one, with no targets.
int32 VEHICLE=-1
int32 sensor  # Its place in the problem's `network.sensors`, or VEHICLE.
geometry_msgs/Point position
string[] targets
float64[] values  # Target by target.
