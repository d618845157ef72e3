"""The compiled form of an instance."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tdmip.network.functions import ArcFunctions, arrival_at
from tdmip.problem.checks import Flags, Floats, Ints
from tdmip.problem.instance import Instance


@dataclass(frozen=True, eq=False)
class Network:
    """The stops keep their numbers, and one more, the `sink`, stands for the end of the route.

    A tour is a path from 0 to the sink through every stop. The time of a stop is when the vehicle is
    *ready* there: its arrival, or `earliest` if that is later. The depot's time is its departure.
    """

    instance: Instance
    arcs: ArcFunctions
    earliest: Floats
    latest: Floats
    costs: Floats
    """Distances under the distance objective, and otherwise constant travel times without service."""
    unit: float
    """Every tour's objective is a multiple of this; 0 if nothing is known."""

    @property
    def size(self) -> int:
        return len(self.earliest)

    @property
    def sink(self) -> int:
        return self.size - 1

    def arrival(self, tail: int, head: int, ready: float) -> float:
        """The arc's function. `ready` must lie within the tail's window."""
        return arrival_at(self.arcs, tail, head, float(ready))

    def piece_count(self, usable: Flags) -> int:
        """How many pieces these arcs have together."""
        return int(np.diff(self.arcs.first)[usable].sum())

    def route(self, tour: Ints) -> list[int]:
        """A tour as users see it."""
        return [*tour[:-1].tolist(), 0] if self.instance.returns else tour[:-1].tolist()

    def tour(self, route: Sequence[int]) -> Ints:
        """The inverse of `route`."""
        return np.array([*route[: self.sink], self.sink], dtype=np.int64)
