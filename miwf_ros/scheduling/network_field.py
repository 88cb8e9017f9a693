"""The information rate over a network's ground, for pictures."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.information.rate_field import RateField
from miwf_ros.information.smoother import WindowedBelief, WindowSmoother
from miwf_ros.models.network import Network, Site
from miwf_ros.models.sensors import UnitSensor


def network_field(smoother: WindowSmoother, windowed: WindowedBelief, network: Network) -> RateField:
    """What a sensor like the first would gather at each place.

    What a camera gathers depends on the way that it faces. So for a network that can miss, each
    place shows instead the rate of the best site that looks at it.
    """
    position = smoother.model.position
    if position is None or not network.can_miss:
        return smoother.field(windowed, UnitSensor(network.sites[0].sensor, smoother.model.size))
    weighted = smoother.explained(windowed) * smoother.importance(windowed.belief)[:, None, None]
    return _ViewField(network.sites, position, windowed.belief.means, weighted)


class _ViewField(RateField):
    def __init__(self, sites: Sequence[Site], position: tuple[int, int], means: Array, explained: Array) -> None:
        size = means.shape[1]
        first = UnitSensor(sites[0].sensor, size)
        super().__init__(first, means, first.block(explained))
        self._site_rates = []
        for site in sites:
            C = site.expected_rows(UnitSensor(site.sensor, size), means, position)
            rate = 0.5 * float(((C @ explained) * C).sum())
            if rate > 0.0 and not site.out_of_service:
                self._site_rates.append((site, rate))

    def rate(self, places: Array) -> Array:
        rates = np.zeros(len(places))
        for site, rate in self._site_rates:
            rates = np.maximum(rates, rate * site.view.contains(places))
        return rates
