"""The text of the classic TSPTW sets: n, an n by n matrix of times, then n windows."""

import re
from bisect import bisect_right

import numpy as np

from tdmip.problem import checks
from tdmip.problem.errors import InputError, located
from tdmip.problem.instance import Instance
from tdmip.problem.stop import Stop
from tdmip.problem.travel import ConstantTravel

_START = re.compile(r"(?:[^\S\n]*(?:#.*)?\n)*[^\S\n]*\d+(?:\.0*)?(?:\s|#|$)")
_LAYOUT = "Give the number of stops, a square matrix of times, then 'open close' for each stop."


def recognises(text: str) -> bool:
    """Whether the first thing outside comments is a whole number."""
    return _START.match(text) is not None


class _Numbers:
    """All the numbers of a text, and the line on which each stands."""

    def __init__(self, text: str) -> None:
        self.values: list[float] = []
        self.counts: list[int] = []
        for line_number, line in enumerate(text.split("\n"), start=1):
            for word in line.partition("#")[0].split():
                self.values.append(_number(word, line_number))
            self.counts.append(len(self.values))

    def line_of(self, index: int) -> int:
        return bisect_right(self.counts, index) + 1


def _number(word: str, line: int) -> float:
    try:
        return float(word)
    except ValueError:
        remedy = "Write decimals with a point, and separate numbers by spaces." if "," in word else _LAYOUT
        raise InputError(f"line {line}: {checks.shown(word)} is not a number. {remedy}") from None


def from_text(text: str) -> Instance:
    """The matrix includes the service times, so the stops get none."""
    numbers = _Numbers(text)
    size = checks.whole(numbers.values[0], f"line {numbers.line_of(0)}: the number of stops", 2)
    _check_length(numbers, size)
    values = np.array(numbers.values)
    values[1 : 1 + size * size : size + 1] = 0
    for index in np.flatnonzero(~((values >= 0) & (values < checks.LARGEST))).tolist():
        checks.number(values[index], f"line {numbers.line_of(index)}: a time")
    stops = []
    for stop, index in enumerate(range(1 + size * size, len(values), 2)):
        with located(f"line {numbers.line_of(index)}: stop {stop}"):
            stops.append(Stop(windows=[values[index : index + 2].tolist()]))
    return Instance(stops, ConstantTravel(values[1 : 1 + size * size].reshape(size, size).tolist()))


def _check_length(numbers: _Numbers, size: int) -> None:
    found, needed = len(numbers.values) - 1, size * (size + 2)
    rows = [(line, int(count)) for line, count in enumerate(np.diff([0, *numbers.counts]), start=1) if count]
    # Rows may be wrapped, but a file with a line for each row shows which row is wrong.
    if len(rows) == 1 + 2 * size:
        for (line, count), expected in zip(rows, [1] + [size] * size + [2] * size, strict=True):
            if count != expected:
                raise InputError(f"line {line} has {count} numbers, and needs {expected}. {_LAYOUT}")
    if found != needed:
        line = numbers.line_of(min(found, needed + 1))
        raise InputError(f"line {line}: {size} stops need {needed} numbers, and there are {found}. {_LAYOUT}")
