"""Models from data: a field problem from a gridded series, and a Singer model from tracks."""
