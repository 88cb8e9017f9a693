"""Gridded time series, from NPZ, CSV and NetCDF. Start at `series.py`."""
