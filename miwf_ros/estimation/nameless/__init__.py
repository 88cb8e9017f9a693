"""Tracking detections that have no names, and may be missed or false. Start at `tracker.py`."""
