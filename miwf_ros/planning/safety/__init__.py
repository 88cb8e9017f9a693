"""Keeps every command within the vehicle's limits and the free space."""
