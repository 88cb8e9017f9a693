"""What was assumed of a problem's files is in a node's log."""


def test_a_node_warns_of_unmapped_grey(rig, capfd):
    (rig.folder / "map.pgm").write_text("P2 3 1 255 254 205 205")
    keys = "{image: map.pgm, resolution: 50, origin: [0, 0, 0], occupied_thresh: 0.65, free_thresh: 0.25}"
    (rig.folder / "map.yaml").write_text(keys)
    rig.start("tracker", rig.problem(area={"map": "map.yaml"}))
    rig.discover("tracker")
    rig.parameters("tracker")  # It answers only once it has read its problem.
    assert any("[WARN]" in line and "free_thresh: 0.25" in line for line in capfd.readouterr().err.splitlines())
