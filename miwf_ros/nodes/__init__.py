"""The ROS 2 nodes: thin shells that convert messages, call one object and publish."""
