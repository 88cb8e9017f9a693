# The scheduler's parameters. docs/nodes.md describes each.
# A value that is commented out comes from the problem file, or else is the default shown.
/**:
  ros__parameters:
    frame: map
    # deadline: 0.25         # Wall-clock seconds for one search. Keep it under half an interval.
    # gap: 0.001             # A search stops once it is certainly this close to the optimum.
    # belief_timeout: 0.0    # 0 chooses two intervals.
    # silence_timeout: 0.0   # An active sensor unheard for this long is planned around. 0 chooses.
    # retry_after: 0.0       # When a silent sensor is tried again. 0 chooses 20 intervals.
    # mission_start: -1.0
