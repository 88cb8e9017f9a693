"""Leaves out the detections that are not wanted or not usable, counts them, and notices when that blinds the robot."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from difflib import get_close_matches

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.nodes.inputs.detection_readers import Listed

NOT_FINITE = "not_finite"
FAILED_DEPTH = "failed_depth"
OFF_THE_GROUND = "off_the_ground"
_UNUSABLE = {
    NOT_FINITE: "holds NaN or infinity",
    FAILED_DEPTH: "is at (0, 0, 0), as when depth fails",
    OFF_THE_GROUND: "has its foot above the horizon",
}
_LIKELY_CAUSES = {
    NOT_FINITE: "check the detector's depth and calibration",
    FAILED_DEPTH: "someone may be too near for the depth camera, or its depth is off",
    OFF_THE_GROUND: "check the camera's transform, `ground_height`, and that the boxes are in CameraInfo's pixels",
}
_WORDS_FOR_PEOPLE = ("person", "people", "pedestrian", "human")
_MOST_CLASSES = 100  # That are counted by name. COCO has 80.
_NAMED_CLASSES = 8  # In one line of diagnostics.
_UNUSABLE_SCANS = 5  # So many, with no usable detection between them, are no passing glitch.


class DetectionFilter:
    """For one topic.

    Args:
        classes: those that are targets, in any case. None given means all.
        memory: seconds for which a scan with only unusable detections counts toward a fault.

    Attributes:
        dropped: how many detections have been left out, by cause.
        other_classes: how many of each class that is not wanted.
    """

    def __init__(self, classes: Collection[str], min_score: float, memory: float, warn: Callable[[str], None]) -> None:
        self.dropped: Counter[str] = Counter()
        self._wanted = {name.lower() for name in classes}
        self._min_score = min_score
        self._memory = memory
        self._warn = warn
        self.other_classes: Counter[str] = Counter()
        self._class_has_passed = self._score_has_passed = self._place_has_passed = False
        self._scores_are_chances = True
        self._unusable_scans = 0
        self._last_unusable = (-math.inf, "")  # When, and the cause.

    def keep(self, listed: Listed, unusable: dict[str, Array], now: float) -> Array:
        """Which detections stay. `unusable` says, for each cause, which have no place."""
        kept = np.ones(len(listed.places), dtype=bool)
        if self._wanted and listed.classes is not None:
            self._drop(kept, "class", self._of_other_classes(listed.classes))
        self._class_has_passed |= bool(kept.any())
        if listed.skipped is not None:
            self._drop(kept, "state", listed.skipped.astype(bool))
        self._scores_are_chances &= not ((listed.scores < 0.0) | (listed.scores > 1.0)).any()
        self._drop(kept, "score", listed.scores < self._min_score)
        self._score_has_passed |= bool(kept.any())

        causes = [cause for cause, which in unusable.items() if self._drop(kept, cause, which)]
        if self._place_has_passed and OFF_THE_GROUND in causes:
            causes.remove(OFF_THE_GROUND)  # The camera is set up well, so this is a poster or someone on a balcony.
        for cause in causes:
            self._warn(f"a detection {_UNUSABLE[cause]}, so it is dropped")
        if kept.any():
            self._place_has_passed = True
            self._unusable_scans = 0
        elif causes:
            self._unusable_scans = self._unusable_lately(now) + 1
            self._last_unusable = now, causes[0]
        return kept

    def fault(self, now: float) -> str:
        """Why what it leaves out may be everyone, or nothing if there is no sign of that."""
        if cause := self._class_mismatch():
            return f"{self._classes_seen()}: {cause}"
        if self.dropped["score"] and not self._score_has_passed and self._scores_are_chances and self._min_score > 1.0:
            return f"min_score is {self._min_score:g} and drops every detection: the scores run from 0 to 1"
        if self._unusable_lately(now) >= _UNUSABLE_SCANS:
            cause = self._last_unusable[1]
            return f"every detection {_UNUSABLE[cause]}: {_LIKELY_CAUSES[cause]}"
        return ""

    def doubt(self) -> str:
        """What may be a fault, and may be a room with only furniture in it."""
        if self._class_has_passed or not any(map(_is_number, self.other_classes)) or self._class_mismatch():
            return ""
        return f"{self._classes_seen()}: check which number the detector's model gives a person"

    def _drop(self, kept: Array, cause: str, which: Array) -> bool:
        count = int((kept & which).sum())
        if count:
            self.dropped[cause] += count
            kept &= ~which
        return count > 0

    def _of_other_classes(self, classes: Sequence[str]) -> Array:
        others = [name for name in classes if name.lower() not in self._wanted]
        for name in others:
            if name in self.other_classes or len(self.other_classes) < _MOST_CLASSES:
                self.other_classes[name] += 1
        return np.array([name.lower() not in self._wanted for name in classes], dtype=bool)

    def _unusable_lately(self, now: float) -> int:
        return self._unusable_scans if 0.0 <= now - self._last_unusable[0] <= self._memory else 0

    def _class_mismatch(self) -> str:
        """Chairs alone are what an empty room gives. But some classes could never be the ones that are asked for."""
        if self._class_has_passed or not self.other_classes:
            return ""
        seen = {name.lower() for name in self.other_classes if name}
        if not seen:
            return "the detector gives no classes, so leave detection_classes out"
        if not set(map(_is_number, seen)) & set(map(_is_number, self._wanted)):
            if _is_number(min(seen)):
                return 'the detector numbers its classes; a person is "0" in YOLO and "15" in MobileNet-SSD'
            return "the detector names its classes, so give the name"
        wants_people = any(get_close_matches(name, _WORDS_FOR_PEOPLE, cutoff=0.8) for name in self._wanted)
        if wants_people and (words := seen.intersection(_WORDS_FOR_PEOPLE)):
            return f"the detector's word is {min(words)!r}"
        return ""

    def _classes_seen(self) -> str:
        seen = sorted(name[:40] for name in list(self.other_classes)[:_NAMED_CLASSES])
        return f"detection_classes is {sorted(self._wanted)} and has dropped every detection, of classes {seen}"


def tally(counts: Counter[str]) -> str:
    """The largest counts, for diagnostics."""
    return ", ".join(f"{name[:40] or 'none'}: {count}" for name, count in counts.most_common(_NAMED_CLASSES))


def _is_number(name: str) -> bool:
    return name.lstrip("-").isdigit()
