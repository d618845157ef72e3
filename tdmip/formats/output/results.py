"""Results as files."""

import json
import os
from pathlib import Path
from typing import Any

from tdmip.formats import native
from tdmip.formats.json_data import parse_json
from tdmip.formats.output.saving import check_folder, save_text
from tdmip.formats.output.schedules import schedule_table
from tdmip.formats.output.table import to_csv
from tdmip.formats.output.workbook import save_workbook
from tdmip.formats.text import read_text
from tdmip.problem.errors import InputError, located
from tdmip.problem.instance import Instance
from tdmip.problem.result import Result

_LARGEST_TO_EMBED = 200


def check_result_path(path: Path) -> None:
    if path.suffix.lower() not in (".json", ".csv", ".xlsx"):
        raise InputError(f"{path}: the ending does not name a format for results. Use .json, .csv or .xlsx.")
    check_folder(path)


def write_result(result: Result, path: str | os.PathLike[str], instance: Instance | None = None) -> None:
    """Save all of a result as .json, or its schedule as .csv or .xlsx. The file is replaced whole or not at all.

    The JSON also holds `instance`, if that has up to 200 stops, so that it can be plotted by itself. A schedule
    gets from it the windows and the driving times.
    """
    check_result_path(Path(path))
    if (ending := Path(path).suffix.lower()) == ".xlsx":
        table = schedule_table(result.schedule, result.clock, result.date, instance, in_workbook=True)
        sheets: dict[str, Any] = {"Schedule": [table.header, *table.rows], "Summary": _summary(result)}
        if result.partial_schedule:
            table = schedule_table(result.partial_schedule, result.clock, result.date, instance, in_workbook=True)
            sheets["With stops left out"] = [table.header, *table.rows]
        save_workbook(Path(path), sheets)
        return
    if ending == ".csv":
        text = to_csv(schedule_table(result.schedule, result.clock, result.date, instance))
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


def _summary(result: Result) -> list[list[Any]]:
    facts = {
        "status": str(result.status),
        "objective": result.objective,
        "bound": result.bound,
        "why": result.explanation,
    }
    rows = [[title, value] for title, value in facts.items() if value is not None]
    return [["what", "value"], *rows, *(["convention", text] for text in result.conventions)]
