"""An instance with fewer stops, or with another as its depot."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tdmip.problem.instance import Instance
from tdmip.problem.travel import ConstantTravel, PiecewiseTravel, PositionTravel, SpeedTravel, StepTravel, Travel


def restricted(instance: Instance, customers: Sequence[int]) -> Instance:
    """The depot and these customers, numbered afresh. They must include the end stop, if there is one."""
    return _with_stops(instance, [0, *customers])


def starting_at(instance: Instance, depot: int) -> Instance:
    """That stop moves to the front, and the others keep their order."""
    return _with_stops(instance, [depot, *(stop for stop in range(len(instance.stops)) if stop != depot)])


def _with_stops(instance: Instance, kept: list[int]) -> Instance:
    number = {stop: index for index, stop in enumerate(kept)}
    pairs = [(number[i], number[j]) for i, j in instance.precedences if i in number and j in number]
    stops = [instance.stops[stop] for stop in kept]
    travel = _travel_between(instance.travel, kept)
    distances = None if instance.distances is None else instance.distances[np.ix_(kept, kept)]
    return replace(
        instance,
        stops=stops,
        travel=travel,
        distances=distances,
        precedences=pairs,
        end=instance.end and number[instance.end],
    )


def _travel_between(travel: Travel, kept: list[int]) -> Travel:
    block = np.ix_(kept, kept)
    if isinstance(travel, ConstantTravel):
        return ConstantTravel(travel.times[block])
    if isinstance(travel, SpeedTravel):
        return SpeedTravel(travel.distances[block], travel.periods, travel.profiles, travel.profile_of_arc[block])
    if isinstance(travel, StepTravel):
        return StepTravel(travel.periods, travel.times[block])
    if isinstance(travel, PositionTravel):
        return PositionTravel(travel.costs[block])
    return PiecewiseTravel([[travel.points[i][j] for j in kept] for i in kept])
