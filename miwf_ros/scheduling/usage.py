"""How a running network's sensors have been used, and what that leaves of the network."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.models.network import Network
from miwf_ros.scheduling.constraints import usable_intervals


class Usage:
    """Counts intervals.

    Attributes:
        rested: for how many each sensor has been off, (sensors,). It is replaced, never changed in place.
    """

    def __init__(self, network: Network) -> None:
        self._network = network
        self._used = np.zeros(len(network.sites), dtype=int)
        self.rested = np.zeros(len(network.sites), dtype=int)

    def record(self, active: Sequence[int]) -> None:
        """An interval begins with these sensors on."""
        is_on = np.isin(np.arange(len(self._used)), active)
        self._used += is_on
        self.rested = np.where(is_on, 0, self.rested + 1)

    def available(self, silent: Collection[int]) -> Array:
        """Which sensors are in service, have battery left and are not `silent`, (sensors,)."""
        batteries = [math.inf if site.battery is None else site.battery for site in self._network.sites]
        available = (self._used < batteries) & [not site.out_of_service for site in self._network.sites]
        available[list(silent)] = False
        return available

    def network_left(self, silent: Collection[int], intervals: int) -> tuple[Network, int]:
        """The network for a plan of this many intervals, and how many sensors can be on throughout it.

        It has fewer active if batteries or failures leave too few, but at least one. So check each
        row of its schedule against `available`.
        """
        sites = []
        for site, used, available in zip(self._network.sites, self._used.tolist(), self.available(silent), strict=True):
            battery = None if site.battery is None else site.battery - used
            always_on = site.always_on and available and (battery is None or battery >= intervals)
            sites.append(site.restricted(battery, always_on, out_of_service=not available))
        lasting = int(usable_intervals(Network(sites, self._network.active), intervals).sum()) // intervals
        if lasting == 0:
            sites = [replace(site, battery=None) for site in sites]
        return Network(sites, max(min(lasting, self._network.active), 1), self._network.population), lasting
