"""Delimited tables: their headers, numbers and stamps. Start at `table.py`."""
