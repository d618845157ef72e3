"""The size of an instance's times."""

import numpy as np

from tdmip.problem.checks import Floats
from tdmip.problem.instance import Instance
from tdmip.problem.travel import ConstantTravel, PositionTravel, SpeedTravel, StepTravel, Travel

_ROWS_SAMPLED = 50
_SHORT_ARCS_A_STOP = 100


def short_time(instance: Instance) -> float:
    """The time of a short arc or service: a tenth of those that take any time are shorter.

    Neither closed roads nor a few stops at one address move it much.
    """
    rows = slice(None, None, len(instance.stops) // _ROWS_SAMPLED + 1)
    services = [slot.service for slots in instance.slots[rows] for slot in slots]
    times = np.append(_quickest_times(instance.travel, rows), services)
    times = times[(times > 0) & (times < np.inf)]
    return float(np.partition(times, len(times) // 10)[len(times) // 10]) if len(times) else 1.0


def longest_services(instance: Instance) -> float:
    return sum(max(slot.service for slot in slots) for slots in instance.slots)


def ordinary_workload(instance: Instance) -> float:
    """More driving and service than a tour needs, unless it takes a closed road."""
    return longest_services(instance) + _SHORT_ARCS_A_STOP * len(instance.stops) * short_time(instance)


def _quickest_times(travel: Travel, rows: slice) -> Floats:
    if isinstance(travel, ConstantTravel):
        return travel.times[rows]
    if isinstance(travel, SpeedTravel):
        return travel.distances[rows] / travel.profiles.max(axis=1)[travel.profile_of_arc[rows]]
    if isinstance(travel, PositionTravel | StepTravel):
        times = (travel.costs if isinstance(travel, PositionTravel) else travel.times)[rows]
        return np.where(times > 0, times, np.inf).min(axis=2)
    arcs = (points[:, 1] for row in travel.points[rows] for points in row if points is not None)
    return np.array([times[times > 0].min(initial=np.inf) for times in arcs])
