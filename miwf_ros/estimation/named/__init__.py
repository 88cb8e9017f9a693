"""Tracking targets that readings name: ranges, bearings and the like. Start at `tracker.py`."""
