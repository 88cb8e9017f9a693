# A camera with no depth, and a detector that publishes boxes in its image. See docs/detectors.md.
# tf must hold the camera's optical frame, with its true height and tilt.
/**:
  ros__parameters:
    detection_type: Detection2DArray
    camera_info_topics: [camera_info]
    boxes_rectified: false       # true if the detector reads image_rect.
    detection_scale: 1.0         # CameraInfo's width over that of the image that the boxes are in.
    ground_height: 0.0           # The floor's z in `frame`.
    detection_classes: [person]  # Isaac ROS numbers its classes: give "0" for YOLO.
