"""Speed factors by time of day."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from tdmip.formats.tables.cells import Cells, is_window
from tdmip.problem import checks
from tdmip.problem.checks import Floats
from tdmip.problem.errors import InputError
from tdmip.problem.limits import check_size

_EXAMPLE = "Write it as 7:30-9:00=0.5, which halves the speed in that time."


def speed_factors(given: Any, cells: Cells) -> tuple[Floats, Floats]:
    """The periods and their factors.

    An entry is a span with its factor, or a time from which its factor holds. Elsewhere the factor is 1.
    """
    spans = []
    for *when, factor in _entries(given):
        if len(when) == 2 or is_window(when[0]):
            start, end = cells.window(when if len(when) == 2 else when[0], "a period")[:2]
        else:
            start, end = cells.time_of_day(when[0], "the start of a period"), None
        percent = isinstance(factor, str) and factor.strip().endswith("%")
        value = (
            cells.number(factor.strip()[:-1].strip(), "a factor") / 100 if percent else cells.number(factor, "a factor")
        )
        if not 0 < value <= 10:
            raise InputError(f"a factor is {value:g}. Give the share of the normal speed, above 0: 0.5 is half.")
        spans.append((start or 0.0, end, value))
    check_size(0, len(spans))
    spans.sort(key=lambda span: span[0])
    changes = {0.0: 1.0}
    for (start, end, value), following in zip(spans, [*(span[0] for span in spans[1:]), math.inf], strict=False):
        if start == following or (end is not None and end > following):
            raise InputError("two periods overlap. Give each time of day one factor.")
        changes |= {start: value} | ({} if end is None else {end: 1.0})
    periods = sorted(changes)
    return np.array(periods), np.array([changes[start] for start in periods])


def _entries(given: Any) -> list[list[Any]]:
    if isinstance(given, str):
        parts = re.split(r"[;\n]|[,\s](?=\s*\d[^=,;]*=)", re.sub(r"\s*([-=])\s*", r"\1", given))
        entries = [[word.strip(" ,") for word in part.split("=")] for part in parts if part.strip(" ,")]
    elif isinstance(given, Mapping):
        entries = [[when, factor] for when, factor in given.items()]
    else:
        rows = given.to_numpy().tolist() if hasattr(given, "to_numpy") else given
        entries = [list(checks.items(entry, "an entry")) for entry in checks.items(rows, "it")]
    for entry in entries:
        if len(entry) not in (2, 3):
            raise InputError(f"{checks.shown(entry[0] if len(entry) == 1 else entry)} is not understood. {_EXAMPLE}")
    if not entries:
        raise InputError(f"it is empty. {_EXAMPLE}")
    return entries
