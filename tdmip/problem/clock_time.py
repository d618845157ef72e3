"""Clock times, which stand for minutes after midnight."""

import datetime
import re
from typing import Any

from tdmip.problem import checks
from tdmip.problem.errors import InputError

_CLOCK = re.compile(r"(\d{1,3})(?:[:h](\d\d)(?::(\d\d(?:[.,]\d+)?))?)?\s*(?:([ap])\.?m\.?|h|uhr)?", re.ASCII)


def clock_minutes(value: Any, place: str) -> float | None:
    """The minutes of 8:30, 08:30:15, 8h30, 1:30 PM or a `datetime.time`; None if it is not written as a time."""
    if isinstance(value, datetime.time):
        return value.hour * 60 + value.minute + value.second / 60 + value.microsecond / 6e7
    if isinstance(value, datetime.timedelta):
        return checks.number(value.total_seconds() / 60, place)
    if not isinstance(value, str) or not re.search(r"[:hm]", text := value.strip().lower()):
        return None
    if (found := _CLOCK.fullmatch(text)) is None:
        if ":" not in text:
            return None
        raise InputError(f"{place} is {checks.shown(value)}. Write a time such as 8:30, with no date.")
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
