"""Notices sensors that are switched on and say nothing."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from miwf_ros.models.detectors import Detector
from miwf_ros.models.network import Site
from miwf_ros.scheduling.settings import SchedulerSettings

_MISSED_SCANS = 3.0
_LATENCY = 0.3  # Seconds by which a camera's scans may come late.


class SilenceWatch:
    """All times are seconds on one clock. `interval` is the schedule's.

    Detections and named readings come by different topics, of which either may not be connected.
    So a sensor is judged only once some sensor of its kind has been heard. One that is `silent_when_empty` never is.

    Attributes:
        silent: the sensors that are taken for silent, each with the time at which it was.
    """

    def __init__(self, sites: Sequence[Site], interval: float) -> None:
        self._periods = [site.coverage.period for site in sites]
        self._is_detector = [isinstance(site.sensor, Detector) for site in sites]
        self._may_be_silent = [site.coverage.silent_when_empty for site in sites]
        self._interval = interval
        self.silent: dict[int, float] = {}
        self._kinds_heard: set[bool] = set()
        self._unheard_since: dict[int, float] = {}  # Of those that are on.
        self._heard: set[int] = set()  # Since they were switched on.
        self._on: Sequence[int] = ()
        self._unheard_for: dict[int, float] = {}  # Of those that were switched off before they had spoken.

    def hear(self, sensors: Iterable[int], now: float) -> None:
        """These sensors have just sent a scan, even an empty one. A vehicle's number may be among them."""
        sensors = list(sensors)
        if not sensors:
            self._start_judging(False, now)  # Named readings come in one message, which may hold no scan.
        for sensor in sensors:
            is_site = 0 <= sensor < len(self._periods)
            self._start_judging(is_site and self._is_detector[sensor], now)
            self.silent.pop(sensor, None)
            self._unheard_for.pop(sensor, None)
            if sensor in self._on:
                self._heard.add(sensor)
                self._unheard_since[sensor] = now

    def switch(self, active: Sequence[int], now: float) -> None:
        """From now on, just these sensors are on."""
        for sensor in set(self._unheard_since) - set(active):
            since = self._unheard_since.pop(sensor)
            # A slow sensor's turns may each be too short to judge it by, so they are added up.
            if sensor not in self._heard and self._is_judged(sensor):
                self._unheard_for[sensor] = now - since
        for sensor in active:
            self._unheard_since.setdefault(sensor, now - self._unheard_for.pop(sensor, 0.0))
        self._heard &= set(active)
        self._on = active

    def check(self, now: float, settings: SchedulerSettings) -> list[int]:
        """Bring `silent` up to date, and return the sensors that are new to it."""
        retry_after = settings.retry_after or 20.0 * self._interval
        self.silent = {sensor: since for sensor, since in self.silent.items() if now - since < retry_after}
        overdue = [
            sensor
            for sensor, since in self._unheard_since.items()
            if self._is_judged(sensor) and now - since > (settings.silence_timeout or self._usual_timeout(sensor))
        ]
        for sensor in overdue:
            self.silent[sensor] = now
            del self._unheard_since[sensor]
        return overdue

    def _start_judging(self, detectors: bool, now: float) -> None:
        """Until now their topics may not have been connected, so their silence counts from now."""
        if detectors not in self._kinds_heard:
            self._kinds_heard.add(detectors)
            self._unheard_since |= {sensor: now for sensor in self._on if self._is_detector[sensor] == detectors}

    def _is_judged(self, sensor: int) -> bool:
        return self._is_detector[sensor] in self._kinds_heard and not self._may_be_silent[sensor]

    def _usual_timeout(self, sensor: int) -> float:
        period = self._periods[sensor]
        between_scans = 0.0 if period is None else _MISSED_SCANS * period + _LATENCY
        return max(0.4 * self._interval, between_scans)
