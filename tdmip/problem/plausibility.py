"""Data that are valid, but probably not what was meant."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from tdmip.problem.breaks import resting_time
from tdmip.problem.instance import Instance
from tdmip.problem.magnitude import short_arc

_SHORTEST_SHIFT = 120
_LONG_SERVICE, _LONG_ARC = 300, 180
"""Minutes that are more likely seconds, if most services or nearly all arcs take them."""


def doubts(instance: Instance) -> Iterator[str]:
    if not instance.clock:
        return
    hours = instance.stops[0].windows
    gaps = [(before.close, after.open) for before, after in pairwise(hours) if before.close < after.open]
    worked = any(resting_time(instance.breaks, *gap) == 0 for gap in gaps)
    if worked and all(window.close - window.open >= _SHORTEST_SHIFT for window in hours):
        yield (
            "the depot's windows look like shifts, but only say when the vehicle may leave. It drives and serves "
            "between them, unless that time is given as --breaks"
        )
    if (service := float(np.median([stop.service for stop in instance.stops[1:]]))) >= _LONG_SERVICE:
        yield f"a typical service takes {service:g} minutes. If those are seconds, name the column service_s"
    elif (arc := short_arc(instance)) >= _LONG_ARC:
        yield f"even a short trip takes {arc:.0f} minutes. If the matrix holds seconds, give --matrix-unit seconds"
