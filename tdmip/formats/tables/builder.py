"""Builds an instance from a user's own lists, arrays and data frames."""

import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from tdmip.formats.distances import euclidean, great_circle
from tdmip.formats.tables.cells import Cells, is_blank
from tdmip.formats.tables.labelled import Labelled, as_labelled, in_order, name_key
from tdmip.formats.tables.stop_columns import sort_columns
from tdmip.formats.tables.traffic import speed_factors
from tdmip.problem import checks
from tdmip.problem.checks import Floats
from tdmip.problem.errors import InputError, located, unknown
from tdmip.problem.instance import Instance
from tdmip.problem.limits import check_size
from tdmip.problem.stop import Stop, stop_label
from tdmip.problem.travel import ConstantTravel, SpeedTravel, StepTravel, Travel

_HOURS_A_DAY = 24


class Builder:
    """Collects named stops and their travel times. The first stop is the depot.

    Times are minutes, or clock times such as "8:30". Each method returns the builder, so calls can be chained.
    """

    def __init__(self) -> None:
        self._cells = Cells()
        self._stops: list[Stop] = []
        self._numbers: dict[str, int] = {}
        self._on_globe: bool | None = None
        self._precedences: list[tuple[str, str]] = []
        self._matrices: dict[float, Labelled] = {}
        self._speed: float | None = None
        self._traffic: tuple[Floats, Floats] | None = None
        self._ignored: list[str] = []

    def add_stop(
        self,
        name: str,
        *,
        x: Any = None,
        y: Any = None,
        latitude: Any = None,
        longitude: Any = None,
        service: Any = 0,
        windows: Any = (),
    ) -> "Builder":
        """`windows` is text such as "8:00-12:00; 13:00-17:00", one (open, close) pair, or a list of either."""
        check_size(len(self._stops) + 1)
        if is_blank(name):
            raise InputError(f"stop {len(self._stops)} has no name. Give each stop one.")
        name, cells = unicodedata.normalize("NFC", str(name).strip()), self._cells
        if name_key(name) in self._numbers:
            raise InputError(f"two stops are called {checks.shown(name)}. Give each its own name.")
        with located(stop_label(len(self._stops), name)):
            if self._stops and name_key(name) == "depot":
                raise InputError("the first stop is the depot. Move this one to the top, or rename it.")
            minutes = 0.0 if is_blank(service) else cells.duration(service, "the service time")
            spans = [] if is_blank(windows) else cells.windows(windows, "a window")
            stop = Stop(name, minutes, spans, *self._place(x, y, latitude, longitude))
        self._numbers[name_key(name)] = len(self._stops)
        self._stops.append(stop)
        return self

    def add_stops(self, table: Any) -> "Builder":
        """A data frame, a dict of columns, a list of dicts or a structured array, with the columns of a CSV file."""
        rows = _rows(table)
        columns, ignored = sort_columns(dict.fromkeys(title for row in rows for title in row))
        self._ignored += ignored
        for row in rows:
            self._add_row({meaning: row.get(title) for meaning, title in columns.items()})
        return self

    def set_speed(self, speed: float) -> "Builder":
        """Kilometres an hour for latitude and longitude; for x and y, their units an hour."""
        if checks.number(speed, "speed") == 0:
            raise InputError("speed is 0. Give a speed above zero.")
        self._speed = float(speed)
        return self

    def set_matrix(self, matrix: Any, start: Any = None) -> "Builder":
        """Travel minutes from row to column. With `start`, for departures from then until the next matrix's.

        The labels of a data frame, or of a dict of dicts, may be in any order. None or infinity forbids an arc.
        """
        time = 0.0 if start is None else self._cells.time_of_day(start, "the start of a matrix")
        if time in self._matrices:
            raise InputError("two matrices start at the same time. Give each the time from which it holds.")
        self._matrices[time] = as_labelled(matrix)
        return self

    def set_traffic(self, factors: Any) -> "Builder":
        """Speed factors by time of day: {"7:30-9:00": 0.5}, or the same as text, "7:30-9:00=0.5"."""
        with located("traffic"):
            self._traffic = speed_factors(factors, self._cells)
        return self

    def add_precedence(self, first: str, second: str) -> "Builder":
        self._precedences.append((first, second))
        return self

    def build(self, **options: Any) -> Instance:
        """`options` are the keywords of `Instance`, such as `objective`; `end` may be a name."""
        if len(self._stops) < 2:
            raise InputError("there is no customer. List the depot first, then at least one more stop.")
        in_minutes = self._speed is not None and not self._cells.clock
        if in_minutes and 0 < self._cells.latest_plain_time <= _HOURS_A_DAY:
            raise InputError("the times look like hours, but plain numbers are minutes. Write them as 8:30.")
        if isinstance(options.get("end"), str):
            options["end"] = self._number_of(options["end"])
        distances = self._straight_lines()
        travel, notes = self._travel(distances)
        notes += [f"columns ignored: {', '.join(self._ignored)}"] if self._ignored else []
        precedences = [(self._number_of(first), self._number_of(second)) for first, second in self._precedences]
        defaults: dict[str, Any] = {
            "precedences": precedences,
            "distances": distances,
            "clock": bool(self._cells.clock),
            "note": "; ".join(notes),
        }
        return Instance(self._stops, travel, **defaults | options)

    def _add_row(self, row: dict[tuple[str, str], Any]) -> None:
        named = [meaning for meaning in (("name", ""), ("id", "")) if meaning in row]
        name = row[named[0]] if named else str(len(self._stops))
        windows = []
        with located(stop_label(len(self._stops), str(name))):
            for number in sorted({number for kind, number in row if kind in ("open", "close", "windows")}):
                ends = [row.get(("open", number)), row.get(("close", number))]
                windows += [] if all(map(is_blank, ends)) else [ends]
                if not is_blank(listed := row.get(("windows", number))):
                    windows += self._cells.split_windows(listed, "a window")
        plain = {kind: row.get((kind, "")) for kind in ("x", "y", "latitude", "longitude", "service")}
        self.add_stop(name, windows=windows, **plain)
        if not is_blank(after := row.get(("after", ""))):
            firsts: Any = after if checks.is_list(after) else str(after).replace("|", ";").split(";")
            self._precedences += [(first, name) for first in firsts if not is_blank(first)]

    def _place(self, x: Any, y: Any, latitude: Any, longitude: Any) -> tuple[float | None, float | None]:
        on_globe = not (is_blank(latitude) and is_blank(longitude))
        if not on_globe and is_blank(x) and is_blank(y):
            return None, None
        if self._on_globe not in (None, on_globe) or (on_globe and not (is_blank(x) and is_blank(y))):
            raise InputError("there are both x and y, and latitude and longitude. Use one pair for all stops.")
        self._on_globe = on_globe
        given = {"longitude": (longitude, 180), "latitude": (latitude, 90)} if on_globe else {"x": (x, 0), "y": (y, 0)}
        place = []
        for title, (value, most) in given.items():
            if is_blank(value):
                raise InputError(f"{title} is missing. Give both coordinates.")
            place.append(self._cells.degrees(value, title, most) if most else self._cells.number(value, title, True))
        return place[0], place[1]

    def _number_of(self, name: object) -> int:
        if name_key(name) not in self._numbers:
            raise unknown("stop", name, [str(stop.name) for stop in self._stops])
        return self._numbers[name_key(name)]

    def _travel(self, distances: Floats | None) -> tuple[Travel, list[str]]:
        if self._matrices and self._speed is not None:
            raise InputError("a matrix holds minutes, so a speed has no use. Give one or the other.")
        names, starts = [str(stop.name) for stop in self._stops], sorted(self._matrices)
        matrices = [in_order(self._matrices[start], names) for start in starts]
        if len(matrices) > 1:
            if self._traffic is not None:
                raise InputError("there are both traffic factors and a matrix for each period. Give one or the other.")
            check_size(len(names), len(matrices), each_arc=True)
            stacked = np.stack(matrices, axis=2)
            for tail, head in np.argwhere(np.isinf(stacked).any(axis=2) != np.isinf(stacked).all(axis=2))[:1]:
                raise InputError(
                    f"the arc from {names[tail]!r} to {names[head]!r} is forbidden in some matrices only. "
                    "Give it a long time there instead."
                )
            return StepTravel(starts, stacked), []
        times, notes = (matrices[0], []) if matrices else self._from_coordinates(distances)
        if self._traffic is None:
            return ConstantTravel(times), notes
        periods, factors = self._traffic
        return SpeedTravel(times, periods, [factors], np.zeros(times.shape, dtype=int)), notes

    def _straight_lines(self) -> Floats | None:
        """In kilometres on the globe; None unless every stop has coordinates."""
        if any(stop.x is None for stop in self._stops):
            return None
        points = np.array([(stop.y, stop.x) for stop in self._stops], dtype=float)
        return great_circle(points) if self._on_globe else euclidean(points)

    def _from_coordinates(self, distances: Floats | None) -> tuple[Floats, list[str]]:
        if distances is None:
            index, stop = next((index, stop) for index, stop in enumerate(self._stops) if stop.x is None)
            raise InputError(
                f"{stop_label(index, stop.name)} has no coordinates. Give x and y, or latitude and longitude, "
                "or a matrix of travel times (--matrix)."
            )
        if not self._on_globe:
            speed = self._speed or 60.0
            return distances * (60.0 / speed), [f"straight lines at {speed:g} units an hour"]
        if self._speed is None:
            raise InputError("latitude and longitude need a speed. Give one in km/h, such as --speed 30.")
        return distances * (60.0 / self._speed), [f"great circles at {self._speed:g} km/h"]


def _rows(table: Any) -> list[Mapping[Any, Any]]:
    if hasattr(table, "columns"):  # pandas or polars
        columns = {title: list(table[title]) for title in table.columns}
        index = list(getattr(table, "index", ()))
        if index and all(isinstance(label, str) for label in index) and ("name", "") not in sort_columns(columns)[0]:
            columns["name"] = index
        table = columns
    elif isinstance(table, np.ndarray) and table.dtype.names:
        table = {title: table[title].tolist() for title in table.dtype.names}
    if isinstance(table, Mapping):
        if len({len(checks.items(values, f"the column {title!r}")) for title, values in table.items()}) > 1:
            raise InputError("the columns differ in length. Give each a value for every stop.")
        return [dict(zip(table, values, strict=True)) for values in zip(*table.values(), strict=True)]
    rows = list(table) if isinstance(table, Iterable) and not isinstance(table, str) else [table]
    if not all(isinstance(row, Mapping) for row in rows):
        raise InputError("the stops are no table. Give a data frame, a dict of columns or a list of dicts.")
    return rows
