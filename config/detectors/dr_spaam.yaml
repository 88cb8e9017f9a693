# DR-SPAAM, on a 2D lidar. Its topic is /dr_spaam_detections. See docs/detectors.md.
# It publishes no scores, so its own `conf_thresh` is the only threshold.
/**:
  ros__parameters:
    detection_type: PoseArray
