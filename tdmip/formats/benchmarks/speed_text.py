"""The text in which Arigliano, Ghiani, Guerriero and others distribute their time-dependent instances."""

import re
from collections.abc import Sequence

import numpy as np

from tdmip.formats.benchmarks.tsptw_text import matrix_and_stops
from tdmip.formats.numbers import Line, Numbers, content_lines
from tdmip.problem import checks
from tdmip.problem.checks import Floats
from tdmip.problem.errors import InputError
from tdmip.problem.instance import Instance
from tdmip.problem.limits import check_size
from tdmip.problem.travel import SpeedTravel

_MARKERS = {"C:": r"c\s*:", "Time:": r"time\s*:", "Speed:": r"speeds?\s*:|-1"}
_LAYOUT = "After the windows give 'C:' and the profile numbers, 'Time:' and the periods, then 'Speed:' and the speeds."


def _marker(lines: Sequence[Line], name: str, start: int = 0) -> int | None:
    pattern = re.compile(_MARKERS[name], re.IGNORECASE)
    return next((k for k in range(start, len(lines)) if pattern.fullmatch(lines[k][1].strip('"'))), None)


def recognises(lines: Sequence[Line]) -> bool:
    return _marker(lines, "C:") is not None


def from_lines(lines: Sequence[Line]) -> Instance:
    cuts = [-1]
    for name in _MARKERS:
        if (found := _marker(lines, name, cuts[-1] + 1)) is None:
            raise InputError(f"the line {name!r} is missing. {_LAYOUT}")
        cuts.append(found)
    head, classes, zones, speeds = (lines[a + 1 : b] for a, b in zip(cuts, [*cuts[1:], len(lines)], strict=True))
    distances, stops = matrix_and_stops(head)
    size = len(stops)
    check_size(size, len(zones))
    periods = _table(zones, 2, "a time")
    for index in np.flatnonzero(~np.isclose(periods[1:, 0], periods[:-1, 1]))[:1].tolist():
        raise InputError(f"line {zones[index + 1][0]}: the period does not start where the last one ends. Let it.")
    profiles = _table(speeds, len(periods), "a speed")
    numbers = Numbers(classes, _LAYOUT)
    numbers.expect([size + 1] * (size + 1), "the profile numbers")
    places = np.arange(len(numbers.values)).reshape(size + 1, size + 1)[:size, [size, *range(1, size)]]
    chosen = numbers.values[places]
    np.fill_diagonal(chosen, 1)
    for place in places[~np.isin(chosen, np.arange(1, len(profiles) + 1))][:1].tolist():
        checks.whole(numbers.values[place], f"line {numbers.line_of(place)}: a profile number", 1, len(profiles))
    return Instance(stops, SpeedTravel(distances, periods[:, 0], profiles, (chosen - 1).astype(int).tolist()))


def _table(lines: Sequence[Line], width: int, what: str) -> Floats:
    numbers = Numbers(lines, _LAYOUT)
    numbers.expect([width] * max(len(lines), 1), "these rows")
    numbers.check(what)
    return numbers.values.reshape(-1, width)


def jammed(travel: SpeedTravel, text: str) -> SpeedTravel:
    """The speeds times the factors of a jam file."""
    numbers = Numbers(content_lines(text), "Give a row of factors for each profile, with one for each period.")
    numbers.expect([len(travel.periods)] * len(travel.profiles), "the profiles")
    numbers.check("a factor")
    profiles = travel.profiles * numbers.values.reshape(travel.profiles.shape)
    return SpeedTravel(travel.distances, travel.periods, profiles, travel.profile_of_arc.tolist())
