"""Worlds, filters and the closed loop: the same objects that the nodes wrap."""
