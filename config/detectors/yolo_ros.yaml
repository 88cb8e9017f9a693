# yolo_ros, launched with use_3d:=True. Its topic is /yolo/detections_3d. See docs/detectors.md.
/**:
  ros__parameters:
    detection_type: yolo_msgs/msg/DetectionArray
    place_field: detections[].bbox3d.center.position
    frame_field: detections[].bbox3d.frame_id  # Its `target_frame`. The header has the camera's frame.
    score_field: detections[].score
    id_field: detections[].id                  # Empty unless its tracking is on.
    class_field: detections[].class_name
    detection_classes: [person]
