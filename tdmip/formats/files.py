"""Reading an instance in any format, and writing one."""

import json
import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from tdmip.formats import native, vroom
from tdmip.formats.detection import content_of, parse_instance
from tdmip.formats.distances import check_rounding
from tdmip.formats.output.saving import save_text
from tdmip.formats.overrides import adjusted, jammed, with_rounding
from tdmip.formats.tables import spreadsheet
from tdmip.formats.tables.breaks import with_breaks
from tdmip.formats.tables.days import Calendar
from tdmip.formats.tables.stop_columns import Naming, listed_names
from tdmip.formats.tables.workbook import read_sources
from tdmip.problem import checks
from tdmip.problem.conventions import noted
from tdmip.problem.errors import InputError, located
from tdmip.problem.instance import Instance


def read(
    path: str | os.PathLike[str],
    *,
    objective: str | None = None,
    rounding: str | None = None,
    return_to_depot: bool | None = None,
    vehicles: int | None = None,
    max_route_length: float | None = None,
    limit_includes_return: bool | None = None,
    finish_inside_window: bool | None = None,
    ignore_windows: bool = False,
    jams: str | os.PathLike[str] | None = None,
    speed: float | None = None,
    matrix: Any = None,
    traffic: Any = None,
    encoding: str | None = None,
    matrix_unit: str | None = None,
    breaks: Any = None,
    depot: str | int | None = None,
    end: str | int | None = None,
    columns: Any = None,
    ignore: Any = None,
) -> Instance:
    """Read an instance; the format is told from the content. docs/formats.md describes each.

    Keywords that are fields of `Instance` override the file. `rounding` is nearest, floor or none.
    `ignore_windows` keeps only the depot's opening. `jams` names a file of factors for the speeds.
    `speed`, `matrix` and `traffic` give the travel times for a table of stops.
    `encoding` names the code page of files that are neither Unicode nor Windows-1252.
    `matrix_unit` is seconds, minutes or hours. `breaks` is written like windows. `depot` and `end` name stops.
    `columns` says what a table's titles mean, as in {"ab": "open"}; `ignore` lists columns or fields to pass over.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"the path is {checks.shown(path)}. Give the name of a file.")
    check_rounding(rounding)
    overrides = {
        "objective": objective,
        "return_to_depot": return_to_depot,
        "finish_inside_window": finish_inside_window,
        "vehicles": vehicles,
        "max_route_length": max_route_length,
        "limit_includes_return": limit_includes_return,
    }
    changes: dict[str, Any] = {key: value for key, value in overrides.items() if value is not None}
    with located(os.fspath(path)):
        naming, builder = Naming(columns, ignore), spreadsheet.FileBuilder(encoding, ignore_windows)
        content = content_of(read_sources(Path(path), encoding), naming)
        if isinstance(content, spreadsheet.StopSheet | list):
            remarks = builder.add_content(content, naming)
            builder.add_travel(matrix, matrix_unit, speed, traffic)
            named = changes | ({} if end is None else {"end": end})
            instance = with_rounding(builder.build(depot=depot, breaks=breaks, **named), rounding)
            instance = replace(instance, note=noted(instance.note, *remarks)) if remarks else instance
        else:
            instance = parse_instance(content, rounding, listed_names(ignore), changes)
            if any(value is not None for value in (speed, matrix, traffic, matrix_unit, columns)):
                raise InputError(
                    "it has its own travel times. Speed, matrix, traffic and columns are for a table of stops."
                )
            instance = adjusted(instance, changes, depot, end, ignore_windows)
            if breaks is not None:
                if isinstance(content, dict) and vroom.recognises(content) and ":" in str(breaks):
                    raise InputError("its times are seconds, not clock times. Give breaks as START-END in seconds.")
                instance = with_breaks(instance, breaks, Calendar(instance.date))
        instance = instance if jams is None else jammed(instance, jams)
        file_name = re.sub(r"\.(json|txt|csv|tsp|vrp|xlsx)?(\.gz)?$", "", Path(path).name)
        return replace(instance, name=instance.name or file_name)


def write(instance: Instance, path: str | os.PathLike[str]) -> None:
    """Save an instance as `tdmip/1`. An existing file is replaced whole or not at all."""
    save_text(Path(path), to_text(instance))


def to_text(instance: Instance) -> str:
    """`tdmip/1` JSON with a line for each stop and for each row of a table."""
    return _indented(native.to_data(instance), 0) + "\n"


def _indented(value: Any, depth: int) -> str:
    if isinstance(value, dict):
        brackets, lines = "{}", [f'"{key}": {_indented(entry, depth + 1)}' for key, entry in value.items()]
    elif isinstance(value, list) and value and isinstance(value[0], list | dict):
        brackets, lines = "[]", [json.dumps(entry) for entry in value]
    else:
        return json.dumps(value)
    inner = ",\n".join(" " * (depth + 1) + line for line in lines)
    return f"{brackets[0]}\n{inner}\n{' ' * depth}{brackets[1]}"
