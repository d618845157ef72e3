"""Plain numbers are minutes. These are the signs that a table's were meant as something else."""

from collections.abc import Sequence

import numpy as np

from tdmip.formats.tables.cells import Cells
from tdmip.problem.checks import Floats
from tdmip.problem.clock_time import DAY
from tdmip.problem.errors import InputError
from tdmip.problem.stop import Stop

HOURS_A_DAY = 24
_FIRST_SERIAL, _LAST_SERIAL = 36526, 73050
"""The numbers by which spreadsheets count the days of this century."""

_LONG = 240
"""Minutes that are more likely seconds, if most services or trips take them."""

_FIRST_TIMESTAMP = 1e9
_IN_SECONDS = "Put the unit in the titles of their columns, as in open_s, close_s and service_s"


def _plain_times(cells: Cells) -> list[float]:
    return [] if cells.clock else [time for time in cells.plain_times if time]


def check_plain_times(cells: Cells, has_speed: bool, converted: bool) -> None:
    """With a speed, or a matrix that was `converted` from another unit, travel is sure to be in minutes."""
    if not (times := _plain_times(cells)):
        return
    first, last = min(times), max(times)
    if (has_speed or converted) and last <= HOURS_A_DAY:
        raise InputError("the times look like hours, but plain numbers are minutes. Write them as 8:30.")
    if first > _FIRST_SERIAL and last < min(_LAST_SERIAL, first + 31) and any(time % 1 for time in times):
        raise InputError("the times look like a spreadsheet's serial numbers. Give their cells a format for dates.")
    if converted and last > 10 * DAY:
        raise InputError(f"the windows look like seconds, but plain numbers are minutes. {_IN_SECONDS}.")


def lack_colons(times: Sequence[float]) -> bool:
    """Whether all look like 830 for 8:30."""
    return all(500 <= time <= 2400 and time % 100 in (0, 15, 30, 45) for time in times)


def plain_time_warnings(cells: Cells) -> list[str]:
    if not (times := _plain_times(cells)):
        return []
    if lack_colons(times):
        return ["warning: times such as 830 are read as minutes, so write 8:30 if the clock is meant"]
    if max(times) <= HOURS_A_DAY and any(time % 1 for time in times):
        return ["warning: times such as 8.5 are read as minutes, so write 8:30 if the clock is meant"]
    if min(times) > _FIRST_TIMESTAMP:
        return [f"warning: the windows look like timestamps, but are read in the travel times' unit. {_IN_SECONDS}"]
    return []


def length_warnings(stops: Sequence[Stop], minutes: Floats | None, clock: bool) -> list[str]:
    """`minutes` is a matrix for which no unit was given."""
    warnings = []
    if (service := float(np.median([stop.service for stop in stops[1:]]))) >= _LONG:
        warnings.append(
            f"warning: a typical service takes {service:g} minutes. If it is in seconds, name its column service_s"
        )
    if clock and 0 < max(stop.service for stop in stops) < 1:
        warnings.append("warning: no service takes a minute. Plain numbers are minutes, so write 0:15 for 15 of them")
    if minutes is not None and len(trips := minutes[(minutes > 0) & (minutes < np.inf)]):
        hours, trip = stops[0].windows, float(np.median(trips))
        shift = max((window.close for window in hours), default=np.inf) - (hours[0].open if hours else 0.0)
        if trip >= _LONG or (trip >= 60 and trip * len(stops) > 5 * shift):
            warnings.append(
                f"warning: a typical trip takes {trip:.0f} minutes. For seconds, give --matrix-unit seconds"
            )
        elif trips.max() < 2 and 60 < shift < np.inf:
            warnings.append("warning: no trip takes 2 minutes. For hours, give --matrix-unit hours")
    return warnings
