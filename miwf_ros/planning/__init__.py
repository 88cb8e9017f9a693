"""Steering, paths and schedules. The public way in is `miwf_ros.api`."""
