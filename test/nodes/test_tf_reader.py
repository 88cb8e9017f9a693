"""Against rclpy's own serialisation."""

from copy import deepcopy
from itertools import product

import numpy as np
import pytest
from geometry_msgs.msg import TransformStamped
from rclpy.serialization import serialize_message

from miwf_ros.nodes import convert
from miwf_ros.nodes.inputs.tf_reader import TfReader

TFMessage = pytest.importorskip("tf2_msgs.msg").TFMessage


def test_names_of_every_length_are_read_with_their_padding():
    random, sent = np.random.default_rng(), []
    for parent, child in product(range(9), repeat=2):
        message = TransformStamped(header=convert.header(2e9 * random.random(), "p" * parent))
        message.child_frame_id = "é" + "c" * child
        place, turn = message.transform.translation, message.transform.rotation
        place.x, place.y, place.z, turn.x, turn.y, turn.z, turn.w = random.normal(size=7).tolist()
        sent.append(message)
    reader = TfReader()
    for transforms in ([], sent):
        data = serialize_message(TFMessage(transforms=transforms))
        assert reader.can_read(data)
        assert [deepcopy(each) for each in reader.transforms(data)] == transforms
