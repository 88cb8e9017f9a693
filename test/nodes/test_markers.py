"""What rviz is given to draw."""

import numpy as np
from std_msgs.msg import Header

from miwf_ros.nodes.outputs.markers import FIELD_CELLS, Sketch
from miwf_ros.plots.geometry import Grid


def test_a_label_of_several_lines_stays_clear_of_its_place():
    sketch = Sketch(Header(), Grid.around(np.array([[-10.0, -10.0], [10.0, 10.0]]), FIELD_CELLS))
    sketch.labels("names", [(np.zeros(2), "alice\nseen\n99%")], (1.0, 1.0, 1.0), 1)
    (label,) = sketch.message.markers
    assert label.pose.position.y - 1.5 * label.scale.z > label.scale.z  # Its lower edge, since rviz centres it.
