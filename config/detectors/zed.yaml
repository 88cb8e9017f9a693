# zed-ros2-wrapper, with object detection on. Its topic is /zed/zed_node/obj_det/objects. See docs/detectors.md.
/**:
  ros__parameters:
    detection_type: zed_msgs/msg/ObjectsStamped  # Older wrappers call the package zed_interfaces.
    place_field: objects[].position
    score_field: objects[].confidence            # From 1 to 99.
    id_field: objects[].label_id                 # The number of its track, not of its class.
    class_field: objects[].label
    detection_classes: [person]
    state_field: objects[].tracking_state
    skipped_states: [2, 3]                       # SEARCHING and TERMINATE: guesses at someone who is hidden.
