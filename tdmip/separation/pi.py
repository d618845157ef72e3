"""The predecessor inequalities of Balas, Fischetti and Pulleyblank (1995); (21) in Montero et al. (2016)."""

from collections.abc import Iterator

import numpy as np

from tdmip.problem.checks import Flags, Floats
from tdmip.separation.cut import Cut, Point
from tdmip.separation.min_cut import distinct, light_cuts


class PiCuts:
    """The last arc out of a set neither starts nor ends at a predecessor of the set."""

    name = "pi"

    def separate(self, point: Point) -> Iterator[Cut]:
        for inside, outside in last_exits(point.x, point.domain.before, 0, point.network.sink, point.min_cut):
            yield Cut.crossing(point.domain.arcs, inside, outside)


def last_exits(x: Floats, before: Flags, start: int, end: int, backend: str) -> Iterator[tuple[Flags, Flags]]:
    """The two shores of violated inequalities.

    The weak form, which bars the predecessors of one stop, is separated exactly. It is then lifted to bar
    those of the whole set.
    """
    related = before.sum(axis=0) > 1
    related[[start, end]] = False
    stops = np.flatnonzero(related)
    _, sides = light_cuts(x, stops, np.full_like(stops, end), before.T[stops], backend)
    for inside in distinct(sides):
        barred = before[:, inside].any(axis=1)
        yield inside & ~barred, ~inside & ~barred
