"""Figures from results. Only `geometry` is free of matplotlib, so that nodes can use it."""
