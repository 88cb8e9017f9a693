"""The sensor network's schedule, and its proof."""
