"""When a message was true, and in which frame. It holds no ROS."""
