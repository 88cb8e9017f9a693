"""Which time a message stands for."""

import pytest

from miwf_ros.errors import InputError
from miwf_ros.estimation.placing.stamps import Stamps

NOW = 10_000.0


@pytest.mark.parametrize("stamp", [NOW - 61 * 60.0, NOW + 500.0])
def test_a_stamp_from_another_clock_is_fresh_only_when_it_advances(stamp):
    said = []
    stamps = Stamps("pose", said.append)
    assert stamps.time_of(stamp, NOW) is None
    assert stamps.time_of(stamp, NOW + 5.0) == NOW
    assert stamps.time_of(stamp - 0.1, NOW + 6.0) == NOW
    assert stamps.time_of(stamp, NOW + 7.0) == NOW
    assert "pose: its stamps do not advance" in said
    assert stamps.time_of(stamp + 0.1, NOW + 8.0) is None


def test_another_clock_may_start_again():
    stamps = Stamps("pose", lambda text: None)
    assert [stamps.time_of(stamp, NOW) for stamp in (90.0, 1.0, 1.1)] == [None] * 3


def test_order_matters_only_where_it_is_asked_for():
    ordered, unordered = Stamps("pose", print), Stamps("detections", print, ordered=False)
    assert ordered.time_of(NOW, NOW) == unordered.time_of(NOW, NOW) == NOW
    assert unordered.time_of(NOW - 0.2, NOW) == NOW - 0.2
    with pytest.raises(InputError, match="out of order"):
        ordered.time_of(NOW - 0.2, NOW)
