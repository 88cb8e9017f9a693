"""The simple ways to guard a region. Each knows the region, and has the planner's own tracker and safety filter."""
