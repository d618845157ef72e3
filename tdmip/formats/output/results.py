"""Results as files."""

import json
import math
import os
from pathlib import Path

from tdmip.formats import native
from tdmip.formats.json_data import parse_json
from tdmip.formats.output.saving import check_folder, save_text
from tdmip.formats.output.table import Cell, Table, to_csv
from tdmip.formats.text import read_text
from tdmip.problem.clock_time import clock_text
from tdmip.problem.errors import InputError, located
from tdmip.problem.instance import Instance
from tdmip.problem.replay import Visit
from tdmip.problem.result import Result

_LARGEST_TO_EMBED = 200


def check_result_path(path: Path) -> None:
    if path.suffix.lower() not in (".json", ".csv"):
        raise InputError(f"{path}: the ending does not name a format for results. Use .json or .csv.")
    check_folder(path)


def write_result(result: Result, path: str | os.PathLike[str], instance: Instance | None = None) -> None:
    """Save all of a result as .json, or its schedule as .csv. The file is replaced whole or not at all.

    The JSON also holds `instance`, if that has up to 200 stops, so that it can be plotted by itself.
    """
    check_result_path(Path(path))
    if Path(path).suffix.lower() == ".csv":
        text = to_csv(schedule_table(result.schedule, result.clock, seconds=True))
        save_text(Path(path), text if text.isascii() else "\ufeff" + text)  # Excel needs the mark to see UTF-8
        return
    data = result.to_dict()
    if instance is not None and len(instance.stops) <= _LARGEST_TO_EMBED:
        data["instance"] = native.to_data(instance)
    save_text(Path(path), json.dumps(data) + "\n")


def read_result(path: str | os.PathLike[str]) -> Result:
    """Load what `write_result`, `--output` or `--json` wrote."""
    with located(os.fspath(path)):
        return Result.from_dict(parse_json(read_text(Path(path))))


def schedule_table(schedule: list[list[Visit]], clock: bool, seconds: bool = False) -> Table:
    span = max((route[-1].departure - route[0].arrival for route in schedule), default=0.0)
    digits = 6 - math.floor(math.log10(span)) if 0 < span < 1 else 6

    def rounded(value: float) -> float:
        return round(value, digits)

    def time(value: float) -> Cell:
        return clock_text(value, seconds) if clock else rounded(value)

    rows: list[list[Cell]] = [
        [
            number,
            visit.stop,
            visit.name or "",
            time(visit.arrival),
            rounded(visit.wait),
            time(visit.start),
            time(visit.departure),
        ]
        for number, visits in enumerate(schedule, start=1)
        for visit in visits
    ]
    return Table(["route", "stop", "name", "arrival", "wait", "start", "departure"], rows)
