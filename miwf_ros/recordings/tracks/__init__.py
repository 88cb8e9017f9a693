"""Recorded tracks, from tables, GPX files and bags. Start at `source.py`."""
