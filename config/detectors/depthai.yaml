# depthai_ros_driver, with a spatial network. Its topic is /oak/nn/spatial_detections. See docs/detectors.md.
/**:
  ros__parameters:
    detection_type: Detection3DArray
    detection_classes: ["15"]  # A person in its default network, MobileNet-SSD. With YOLO, give "0".
    flip_detection_y: true     # Its y points up, though its frame is an optical one. It matters on a tilted camera.
