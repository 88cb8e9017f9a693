"""Finds paths: the most informative, and the shortest."""
