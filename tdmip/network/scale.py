"""How long a tour can last, and how finely objective values can differ."""

import numpy as np

from tdmip.problem.checks import Floats
from tdmip.problem.instance import Instance, Objective
from tdmip.problem.tolerances import TIME_RELATIVE
from tdmip.problem.travel import ConstantTravel, PiecewiseTravel, PositionTravel, SpeedTravel, StepTravel, Travel


def horizon(instance: Instance) -> float:
    """A time by which the best schedule of any order of the stops has ended.

    Once every window has opened, no vehicle need wait. A free departure may also be worth putting off
    until travel times have stopped changing, but no longer.
    """
    settled = max(slot.first for slots in instance.slots for slot in slots)
    if instance.objective == Objective.DURATION:
        settled = max(settled, _last_change(instance.travel))
    service = sum(max(slot.service for slot in slots) for slots in instance.slots)
    slowest = slowest_times(instance.travel)
    return settled + service + float(np.where(np.isfinite(slowest), slowest, 0.0).max(axis=1).sum()) + 1.0


def _last_change(travel: Travel) -> float:
    if isinstance(travel, ConstantTravel | PositionTravel):
        return 0.0
    if isinstance(travel, PiecewiseTravel):
        return max((float(arc[-1, 0]) for row in travel.points for arc in row if arc is not None), default=0.0)
    return float(travel.periods[-1])


def slowest_times(travel: Travel) -> Floats:
    if isinstance(travel, ConstantTravel):
        return travel.times
    if isinstance(travel, SpeedTravel):
        return travel.distances / travel.profiles.min(axis=1)[travel.profile_of_arc]
    if isinstance(travel, PositionTravel):
        return travel.costs.max(axis=2)
    if isinstance(travel, StepTravel):
        return travel.times.max(axis=2)
    return np.array([[np.inf if arc is None else arc[:, 1].max() for arc in row] for row in travel.points])


def objective_unit(instance: Instance) -> float:
    """A power of ten of which every tour's objective is a multiple, or 0 if there is none.

    With constant or step travel, an objective is made of sums and differences of the data.
    """
    travel = instance.travel
    if not isinstance(travel, ConstantTravel | StepTravel | PositionTravel):
        return 0.0
    data = [(travel.costs if isinstance(travel, PositionTravel) else travel.times).ravel()]
    if instance.objective != Objective.TRAVEL_TIME:
        data.append(np.array([slot for slots in instance.slots for slot in slots]).ravel())
        data.append(np.array([instance.closing]))
    if isinstance(travel, StepTravel):
        data.append(travel.periods)
    numbers = np.concatenate(data)
    numbers = numbers[np.isfinite(numbers)]
    for digits in range(4):
        scaled = numbers * 10.0**digits
        if (np.abs(scaled - scaled.round()) <= TIME_RELATIVE / 100 * scaled).all():
            return 10.0**-digits
    return 0.0
