"""Remembers the ends of tours that cannot be completed."""

import math
from collections.abc import Iterator

import numpy as np

from tdmip.network.functions import drive_backwards
from tdmip.network.network import Network
from tdmip.problem.checks import Ints

_MOST_ENTRIES = 1_000_000


class SuffixMemory:
    """For makespan only.

    If no tour within the cutoff ends with a given suffix, then no path through all the other stops reaches
    the suffix's first stop by the time that the suffix must start. That refutes every suffix with the same
    stops and the same first stop which must start no later, whatever the cutoff has become.
    """

    def __init__(self, network: Network) -> None:
        self._network = network
        self._unreachable_by: dict[tuple[int, int], float] = {}

    def record(self, suffix: Ints, shortest: int, cutoff: float) -> None:
        """Note that no tour within `cutoff` ends with the last `shortest` stops of `suffix`, or with more."""
        if len(self._unreachable_by) > _MOST_ENTRIES:
            self._unreachable_by.clear()
        for length, (state, due) in enumerate(self._states(suffix, cutoff), start=1):
            if length >= shortest and due > self._unreachable_by.get(state, -math.inf):
                self._unreachable_by[state] = due

    def refutes(self, suffix: Ints, cutoff: float) -> bool:
        return any(due <= self._unreachable_by.get(state, -math.inf) for state, due in self._states(suffix, cutoff))

    def _states(self, suffix: Ints, cutoff: float) -> Iterator[tuple[tuple[int, int], float]]:
        # The instance's own windows, since a node's were narrowed by reasoning about this very suffix.
        network, due = self._network, np.empty(len(suffix))
        drive_backwards(network.arcs, network.earliest, network.latest, suffix, min(cutoff, network.latest[-1]), due)
        stops = 0
        for stop, time in zip(suffix[::-1].tolist(), due[::-1].tolist(), strict=True):
            stops |= 1 << stop
            yield (stops, stop), time
