"""From a gridded time series to a field problem."""
