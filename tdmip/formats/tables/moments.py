"""A time of day, a date or both, as people and programs write them."""

import calendar
import datetime
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from tdmip.problem import checks
from tdmip.problem.clock_time import clock_minutes
from tdmip.problem.errors import InputError

LAST_COUNTED_DAY = 3660
"""A `day` up to this is the first, second, ... of the tour. A larger one is the ordinal of a date."""

_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_MONTH = rf"(?P<month>(?:{'|'.join(name[:3] for name in _MONTHS)})[a-z]*)\.?"
_SLASHES = r"(?P<first>\d\d?)(?P<mark>[-/])(?P<second>\d\d?)(?P=mark)(?P<year>\d{4}|\d\d)"
_DATES = [
    re.compile(rf"{_WEEKDAY}{layout}(?:$|,? (?:at )?|t(?=\d))", re.ASCII)
    for layout in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4}|\d\d)",
        _SLASHES.replace(r"\d{4}|\d\d", r"\d{4}|(?<=/)\d\d"),
        rf"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[- ]{_MONTH}[- ](?P<year>\d{{4}}|\d\d)",
        rf"{_MONTH} (?P<day>\d\d?)(?:st|nd|rd|th)?,? (?P<year>\d{{4}})",
        r"day (?P<count>[1-9]\d{0,2})",
    )
]
_ZONE = re.compile(r"(?<=\d) ?(?:z|utc|(?P<sign>[+-])(?P<hours>[01]\d)(?::?(?P<minutes>[0-5]\d))?)$", re.ASCII)


class Moment(NamedTuple):
    minutes: float | None
    """After the day's midnight; None for a date alone."""
    day: int | None = None
    offset: float | None = None
    """Minutes ahead of UTC, if a zone was given."""


def tidy(text: str) -> str:
    """In lower case, with one plain space for any run of spaces."""
    return " ".join(text.lower().split())


def starts_with_date(text: str) -> bool:
    return any(layout.match(tidy(text)) for layout in _DATES)


def day_comes_first(values: Iterable[Any]) -> bool | None:
    """What dates such as 25/03/2026 among these tell about 03/04/2026; None if nothing."""
    dates = [found for value in values if isinstance(value, str) for found in re.finditer(rf"\b{_SLASHES}\b", value)]
    first, second = (any(int(date[part]) > 12 for date in dates) for part in ("first", "second"))
    return None if first == second else first


def dated_moment(value: Any, place: str, day_first: bool | None = None) -> Moment | None:
    """None unless the value has a date."""
    if isinstance(value, np.datetime64):
        value = (value if value.dtype == "datetime64[D]" else value.astype("datetime64[us]")).item()
    if isinstance(value, datetime.date) and value.year < 1901:
        raise InputError(f"{place} is in the year {value.year}. Give the right date, or a time alone.")
    if isinstance(value, datetime.datetime):
        offset = None if (ahead := value.utcoffset()) is None else ahead.total_seconds() / 60
        return Moment(clock_minutes(value.time(), place), value.toordinal(), offset)
    if isinstance(value, datetime.date):
        return Moment(None, value.toordinal())
    if not isinstance(value, str):
        return None
    text = tidy(value)
    if (found := next(filter(None, (layout.match(text) for layout in _DATES)), None)) is None:
        return None
    day, time, offset = _day(found.groupdict(), value, place, day_first), text[found.end() :], None
    if zone := _ZONE.search(time):
        offset = (int(zone["hours"] or 0) * 60 + int(zone["minutes"] or 0)) * (-1 if zone["sign"] == "-" else 1)
        time = time[: zone.start()]
    if (minutes := clock_minutes(time, place)) is None and time:
        raise InputError(f"{place} is {checks.shown(value)}. Write a date and a time as 2026-03-25 8:30.")
    return Moment(minutes, day, offset)


def _day(parts: dict[str, str], value: str, place: str, day_first: bool | None) -> int:
    if "count" in parts:
        return int(parts["count"])
    if "first" in parts:
        first, second = int(parts["first"]), int(parts["second"])
        if day_first is None and first != second and max(first, second) <= 12:
            raise InputError(f"{place} is {checks.shown(value)}, which can be two dates. Write dates as 2026-03-25.")
        day, month = (first, second) if (first > 12 if day_first is None else day_first) else (second, first)
    else:
        named = (number for number, name in enumerate(_MONTHS, start=1) if name.startswith(parts["month"]))
        day, month = int(parts["day"]), int(parts["month"]) if parts["month"].isdigit() else next(named, 0)
    year = int(parts["year"]) + 2000 * (len(parts["year"]) == 2)
    if not (1900 < year < 9000 and 1 <= month <= 12 and 1 <= day <= calendar.monthrange(year, month)[1]):
        raise InputError(f"{place} is {checks.shown(value)}, which no calendar shows. Write dates as 2026-03-25.")
    return datetime.date(year, month, day).toordinal()
