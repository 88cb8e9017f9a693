"""Who will enter the region, and when: paths are drawn, and crossed with its edges. Start at `forecast.py`."""
