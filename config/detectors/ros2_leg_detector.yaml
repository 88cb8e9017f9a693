# ros2_leg_detector's node detect_leg_clusters. Its topic is /detected_leg_clusters. See docs/detectors.md.
# Set that node's `fixed_frame` to the lidar's frame: the header names the lidar's frame, wherever the legs are given.
/**:
  ros__parameters:
    detection_type: leg_detector_msgs/msg/LegArray
    place_field: legs[].position
    score_field: legs[].confidence  # The share of its trees that vote for a leg.
    min_score: 0.3                  # It publishes every cluster of the scan, walls' too.

    # Or take its own tracker's /people_tracked, which has ids but only people who have walked:
    # detection_type: leg_detector_msgs/msg/PersonArray
    # place_field: people[].pose.position
    # id_field: people[].id
