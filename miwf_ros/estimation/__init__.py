"""From readings to a belief."""
