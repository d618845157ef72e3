"""Clock times, which stand for minutes after midnight."""

import datetime
import math
import re
from typing import Any

from tdmip.problem import checks
from tdmip.problem.errors import InputError

DAY = 1440
"""In minutes."""

_MOST_DAYS = 300_000
"""A closed road may take longer than the calendar lasts."""

_CLOCK = re.compile(r"(\d{1,3})(?:[:h](\d\d)(?::(\d\d(?:[.,]\d+)?))?)?\s*(?:([ap])\.? ?m\.?|h|uhr)?", re.ASCII)


def clock_minutes(value: Any, place: str) -> float | None:
    """The minutes of 8:30, 08:30:15, 8h30, 1:30 PM or a `datetime.time`; None if it is not written as a time."""
    if isinstance(value, datetime.time):
        return value.hour * 60 + value.minute + value.second / 60 + value.microsecond / 6e7
    if isinstance(value, datetime.timedelta):
        return checks.number(value.total_seconds() / 60, place)
    if not isinstance(value, str) or not re.search(r"[:hm]", text := " ".join(value.lower().split())):
        return None
    if (found := _CLOCK.fullmatch(text)) is None:
        if ":" not in text:
            return None
        raise InputError(f"{place} is {checks.shown(value)}. Write a time as 8:30 or 2026-03-25 8:30.")
    hours, minutes, seconds = int(found[1]), int(found[2] or 0), float((found[3] or "0").replace(",", "."))
    if minutes > 59 or seconds >= 60 or (found[4] and not 1 <= hours <= 12):
        raise InputError(f"{place} is {checks.shown(value)}, which no clock shows. Write a time such as 8:30.")
    if found[4]:
        hours = hours % 12 + 12 * (found[4] == "p")
    return hours * 60 + minutes + seconds / 60


def clock_text(minutes: float, seconds: bool = False) -> str:
    """8:30, or 8:30:15. Hours count on past midnight, so the next morning is 26:00."""
    if seconds:
        hours, rest = divmod(round(minutes * 60), 3600)
        return f"{hours}:{rest // 60:02}:{rest % 60:02}"
    return "{}:{:02}".format(*divmod(round(minutes), 60))


def day_text(minutes: float, date: str | None = None, seconds: bool = False) -> str:
    """A time for people to read: 8:30, then 'day 2 8:30'; or '2026-03-25 8:30' if the first day has a `date`."""
    grain = 60 if seconds else 1
    days, rest = divmod(round(minutes * grain), DAY * grain)
    time = clock_text(rest / grain, seconds)
    if date is not None and abs(days) < _MOST_DAYS:
        return f"{datetime.date.fromisoformat(date) + datetime.timedelta(days)} {time}"
    return f"day {days + 1} {time}" if days else time


def span_text(first: float, last: float, date: str | None = None) -> str:
    """8:00-12:00. The day of the end is named only if that is more than a night later."""
    if last == math.inf:
        return f"from {day_text(first, date)}"
    if last - first >= DAY and (first % DAY, last - first) != (0, DAY):
        return f"{day_text(first, date)} - {day_text(last, date)}"
    return f"{day_text(first, date)}-{clock_text(round(last) % DAY or DAY * (last > first))}"


def stamp(minutes: float, date: str | None = None) -> str:
    """A time for programs and spreadsheets: 26:00:00, or 2026-03-26 02:00:00 if the first day has a `date`."""
    if date is None or minutes / DAY >= _MOST_DAYS:
        return clock_text(minutes, seconds=True)
    return str(datetime.datetime.fromisoformat(date) + datetime.timedelta(seconds=round(minutes * 60)))


def checked_date(value: Any) -> str:
    try:
        date = datetime.date.fromisoformat(str(value))
    except ValueError:
        date = datetime.date.min
    if not 1900 < date.year < 9000:
        raise InputError(f"date is {checks.shown(value)}. Write it as 2026-03-25, in quotes.")
    return date.isoformat()
