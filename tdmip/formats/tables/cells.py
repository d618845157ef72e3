"""The values that people put in a table of stops: numbers, times, and lists of windows."""

import math
import re
from collections.abc import Callable
from typing import Any

from tdmip.problem import checks
from tdmip.problem.clock_time import clock_minutes
from tdmip.problem.errors import InputError

NumberReader = Callable[[str, str], float]

_RANGE = re.compile(r"\s*(?:[-\u2010-\u2015\u2212]|\bto\b|\.\.)\s*", re.IGNORECASE)
_MINUTES = re.compile(r"\s*(?:minutes?|mins?\.?)$", re.IGNORECASE)


def plain_number(text: str, place: str) -> float:
    """A comma before one or two digits can only be a decimal one."""
    try:
        return checks.number(
            float(re.sub(r"^(\s*-?\d+),(\d\d?\s*)$", r"\1.\2", text).replace("_", "?")), place, negative=True
        )
    except ValueError:
        raise InputError(f"{place} is {checks.shown(text)}. Give a number.") from None


def is_blank(value: Any) -> bool:
    """Whether a cell is empty, also as data frames mark that."""
    if isinstance(value, str):
        return not value.strip()
    return value is None or (isinstance(value, float) and math.isnan(value)) or str(value) in ("<NA>", "NaT")


class Cells:
    """Reads values, and notes whether times of day were written as clock times or as plain numbers."""

    def __init__(self) -> None:
        self.read_number: NumberReader = plain_number
        self.clock: bool | None = None
        self.latest_plain_time = 0.0

    def number(self, value: Any, place: str, negative: bool = False) -> float:
        return checks.number(
            self.read_number(value, place) if isinstance(value, str) else value, place, negative=negative
        )

    def duration(self, value: Any, place: str) -> float:
        """15, '15 min' or '0:15'."""
        if isinstance(value, str):
            value = _MINUTES.sub("", value.strip())
        minutes = clock_minutes(value, place)
        return self.number(value, place) if minutes is None else minutes

    def time_of_day(self, value: Any, place: str) -> float:
        minutes = clock_minutes(value, place)
        time = self.number(value, place) if minutes is None else minutes
        if minutes is None:
            self.latest_plain_time = max(self.latest_plain_time, time)
        if time != 0:
            if self.clock not in (None, minutes is not None):
                others = "clock times" if self.clock else "plain numbers"
                raise InputError(f"{place} is {checks.shown(value)}, but other times are {others}. Write all as 8:30.")
            self.clock = minutes is not None
        return time

    def window(self, entry: Any, place: str) -> list[float | None]:
        """'8:00-12:00', or a pair of which either end may be blank; with a service time as a third value."""
        ends = _RANGE.split(entry.strip()) if isinstance(entry, str) else entry
        if not checks.is_list(ends) or len(ends) not in ((2,) if isinstance(entry, str) else (2, 3)):
            raise InputError(f"{place} is {checks.shown(entry)}. Write a window as 8:00-12:00.")
        opens = 0.0 if is_blank(ends[0]) else self.time_of_day(ends[0], f"the opening of {place}")
        endless = is_blank(ends[1]) or checks.is_gap(ends[1])
        closes = None if endless else self.time_of_day(ends[1], f"the close of {place}")
        if closes is not None and closes < opens:
            raise InputError(
                f"{place} closes at {ends[1]}, before it opens at {ends[0]}. Put the earlier time first; "
                "write 1 PM as 13:00, and 2:00 the next morning as 26:00."
            )
        return [opens, closes, *(self.duration(value, f"the service of {place}") for value in ends[2:])]

    def split_windows(self, value: Any, place: str) -> list[Any]:
        """One window or several, as text or as a list, as a list of windows."""
        if isinstance(value, str):
            text = re.sub(r"(-\s*\d+),(?=\d+\s*-)", r"\1;", value)
            parts = re.split(r"[;|&/+\n]|\band\b|,(?=\s|\d+[:h])", text)
            return [window for part in parts if part.strip() for window in _at_spaces(part)]
        entries = list(checks.items(value, place))
        return [entries] if entries and not any(map(is_window, entries)) else entries

    def windows(self, value: Any, place: str) -> list[list[float | None]]:
        return [self.window(entry, place) for entry in self.split_windows(value, place)]

    def degrees(self, value: Any, place: str, most: float) -> float:
        """No angle has thousands, so a comma is always a decimal one."""
        angle = (
            plain_number(value.strip(" \u00b0").replace(",", ".").replace("\u2212", "-"), place)
            if isinstance(value, str)
            else value
        )
        if abs(checks.number(angle, place, negative=True)) > most:
            raise InputError(f"{place} is {checks.shown(value)}. Give decimal degrees from -{most} to {most}.")
        return float(angle)


def is_window(entry: Any) -> bool:
    return checks.is_list(entry) or (isinstance(entry, str) and _RANGE.search(entry) is not None)


def _at_spaces(text: str) -> list[str]:
    """'8:00-12:00 13:00-17:00' is two windows."""
    joined = _RANGE.sub("-", text.strip())
    return re.split(r"\s+(?=\d)", joined) if joined.count("-") > 1 else [joined]
