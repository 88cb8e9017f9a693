"""Reads /tf from its bytes. rclpy makes some twenty objects for each transform, which costs more than tf2 does."""

from __future__ import annotations

import struct
from collections.abc import Iterator

from geometry_msgs.msg import TransformStamped

_LITTLE_ENDIAN_CDR = b"\x00\x01"
_START = 4  # Bytes of the header. Alignment counts from its end.
_COUNT = struct.Struct("<I")
_STAMP = struct.Struct("<iI")
_NUMBERS = struct.Struct("<7d")


class TfReader:
    """For a serialised tf2_msgs/TFMessage."""

    def __init__(self) -> None:
        self._message = TransformStamped()

    @staticmethod
    def can_read(data: bytes) -> bool:
        """Whether it has the encoding that every usual computer sends."""
        return data.startswith(_LITTLE_ENDIAN_CDR)

    def transforms(self, data: bytes) -> Iterator[TransformStamped]:
        """Each in turn, in one object that the next overwrites."""
        message = self._message
        header, place, turn = message.header, message.transform.translation, message.transform.rotation
        position = _START + _COUNT.size
        for _ in range(_COUNT.unpack_from(data, _START)[0]):
            header.stamp.sec, header.stamp.nanosec = _STAMP.unpack_from(data, position)
            header.frame_id, position = _text(data, position + _STAMP.size)
            message.child_frame_id, position = _text(data, _aligned(position, _COUNT.size))
            position = _aligned(position, 8)
            place.x, place.y, place.z, turn.x, turn.y, turn.z, turn.w = _NUMBERS.unpack_from(data, position)
            position += _NUMBERS.size
            yield message


def _text(data: bytes, position: int) -> tuple[str, int]:
    """The string that starts there, and the position after it. Its length counts a closing zero."""
    start = position + _COUNT.size
    end = start + _COUNT.unpack_from(data, position)[0]
    return data[start:end].rstrip(b"\x00").decode(errors="replace"), end


def _aligned(position: int, size: int) -> int:
    return position + (_START - position) % size
