"""The exact breakpoints of each kind of travel.

A table of segments has the shape (heads, segments, 4), with the columns of a piece. It maps the time of
departure from one stop to the arrival at every other. An arrival of infinity marks a row that is not in use.
"""

from collections.abc import Sequence

import numpy as np

from tdmip.network.functions import END, SLOPE, START, VALUE
from tdmip.problem.checks import Floats
from tdmip.problem.tolerances import time_slack
from tdmip.problem.travel import (
    ConstantTravel,
    PiecewiseTravel,
    PositionTravel,
    SpeedTravel,
    StepTravel,
    Travel,
    period_at,
)


def table(start: Floats | float, end: Floats | float, value: Floats, slope: Floats | float) -> Floats:
    segments = np.empty((*value.shape, 4))
    segments[..., START], segments[..., END] = start, end
    segments[..., VALUE], segments[..., SLOPE] = value, slope
    return segments


def after_service(
    travel: Travel, tail: int, first: float, last: float, services: Sequence[float], may_wait: bool
) -> Floats:
    """The segments from a start of service, from `first` to `last`, to the arrival.

    `services` are the service times on offer. `may_wait` lets the vehicle stay after service, which only
    helps with steps.
    """
    service = min(services)
    if isinstance(travel, StepTravel):
        if may_wait:
            return _steps_with_waiting(travel, tail, first, last, service)
        return _steps(travel, tail, first, last, services)
    if isinstance(travel, ConstantTravel):
        return table(first, last, first + service + travel.times[tail][:, None], 1.0)
    if isinstance(travel, PositionTravel):  # no time matters; the cheapest position stands in
        return table(first, last, first + service + travel.costs[tail].min(axis=1)[:, None], 1.0)
    if isinstance(travel, SpeedTravel):
        segments = _speeds(travel, tail, first + service, last + service)
    else:
        segments = _piecewise(travel, tail, first + service, last + service)
    segments[..., :VALUE] -= service
    return segments


def _speeds(travel: SpeedTravel, tail: int, first: float, last: float) -> Floats:
    """The arrival bends where the departure or the arrival crosses the start of a period."""
    distances = travel.distances[tail]
    heads = np.flatnonzero(np.isfinite(distances))
    longest = distances[heads].max(initial=0.0)
    low = period_at(travel.periods, first)
    high = period_at(travel.periods, last + longest / travel.profiles.min()) + 1
    segments = table(0.0, 0.0, np.full((len(distances), 2 * (high - low) + 1), np.inf), 1.0)
    for profile in np.unique(travel.profile_of_arc[tail, heads]):
        group = heads[travel.profile_of_arc[tail, heads] == profile]
        speeds = travel.profiles[profile, low:high]
        times = np.concatenate(([first], travel.periods[low + 1 : high]))
        odometer = np.concatenate(([0.0], np.cumsum(speeds[:-1] * np.diff(times))))
        segments[group] = _one_profile(times, odometer, speeds, last, distances[group, None])
    return segments


def _one_profile(times: Floats, odometer: Floats, speeds: Floats, last: float, lengths: Floats) -> Floats:
    """Works on the distance that a vehicle which never stops has covered, where every trip is a shift."""

    def period(readings: Floats) -> np.ndarray:
        return np.searchsorted(odometer, readings, side="right") - 1

    def time_at(readings: Floats, periods: np.ndarray) -> Floats:
        return times[periods] + (readings - odometer[periods]) / speeds[periods]

    final = period_at(times, last)
    final_reading = odometer[final] + speeds[final] * (last - times[final])
    own = np.broadcast_to(np.append(odometer, [0.0, final_reading]), (len(lengths), len(odometer) + 2))
    marks = np.sort(np.hstack((own, odometer - lengths)).clip(0.0, final_reading), axis=1)
    begin, finish = marks[:, :-1], marks[:, 1:]
    middle = (begin + finish) / 2
    leaving, arriving = period(middle), period(middle + lengths)
    value = np.where(finish > begin, time_at(begin + lengths, arriving), np.inf)
    return table(time_at(begin, leaving), time_at(finish, leaving), value, speeds[leaving] / speeds[arriving])


def _piecewise(travel: PiecewiseTravel, tail: int, first: float, last: float) -> Floats:
    row = travel.points[tail]
    width = 1 + max((len(points) for points in row if points is not None), default=0)
    segments = table(0.0, 0.0, np.full((len(row), width), np.inf), 1.0)
    for head, points in enumerate(row):
        if points is not None:
            departures, durations = points.T
            slopes = np.concatenate(([1.0], 1.0 + np.diff(durations) / np.diff(departures), [1.0]))
            marks = np.concatenate(([first], departures.clip(first, last), [last]))
            value = marks[:-1] + np.interp(marks[:-1], departures, durations)
            value[np.diff(marks) <= 0] = np.inf
            segments[head, : len(slopes)] = table(marks[:-1], marks[1:], value, slopes.clip(0.0))
    return segments


def _steps(travel: StepTravel, tail: int, first: float, last: float, services: Sequence[float]) -> Floats:
    """Each segment includes both its ends, so a departure on a boundary gets the smaller time."""
    slack = time_slack(last)
    crossings = np.concatenate([travel.periods[1:] - service for service in services])
    inside = crossings[(crossings >= first - slack) & (crossings <= last)]
    # A boundary at `first` leaves a sliver of the period before it, which is still on offer.
    marks = np.concatenate(([first - 2 * slack], np.unique(inside), [last + slack]))
    middle = (marks[:-1] + marks[1:]) / 2
    periods = [np.searchsorted(travel.periods[1:], middle + service) for service in services]
    options = [service + travel.times[tail][:, k] for service, k in zip(services, periods, strict=True)]
    start = marks[:-1].clip(first)
    return table(start, (marks[1:] + slack).clip(first, last), start + np.min(options, axis=0), 1.0)


def _steps_with_waiting(travel: StepTravel, tail: int, first: float, last: float, service: float) -> Floats:
    """Adds the best departure among the periods that start after the last service has ended."""
    segments = _steps(travel, tail, first, last, [service])
    later = np.flatnonzero(travel.periods > last + service)
    later = later[later > 0]
    arrivals = (travel.periods[later] + travel.times[tail][:, later]).min(axis=1, initial=np.inf)
    return np.hstack((segments, table(last, last, arrivals[:, None], 1.0)))
