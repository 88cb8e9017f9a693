# The parameters of the simulator and the tracker. docs/nodes.md describes each.
/**/simulator:
  ros__parameters:
    frame: map
    repeat: true            # Start again with the next seed when the run ends.
    lockstep: true          # Slow down when a node cannot keep up with `speedup`.
    startup_timeout: 30.0   # How long time stands at zero for the other nodes to start.
    stamped_cmd_vel: true   # As the planner's.
    # seed: 0

/**/tracker:
  ros__parameters:
    frame: map
    gate: 4.5               # Standard deviations beyond which a reading is an outlier.
    use_cues: false         # Track by the readings alone, as a robot must.
    # track_timeout: 1.0    # A target that nothing has named for this long is dropped.
