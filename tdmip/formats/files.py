"""Reading an instance in any format, and writing one."""

import json
import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from tdmip.formats import native
from tdmip.formats.benchmarks import repairman, speed_json, speed_text, tsplib, tsptw_text
from tdmip.formats.distances import check_rounding, rounded
from tdmip.formats.json_data import fields, parse_json
from tdmip.formats.numbers import content_lines
from tdmip.formats.output.saving import save_text
from tdmip.formats.tables import spreadsheet
from tdmip.formats.text import read_text
from tdmip.problem import checks
from tdmip.problem.errors import InputError, located
from tdmip.problem.instance import Instance
from tdmip.problem.result import RESULT_FORMAT
from tdmip.problem.stop import Stop
from tdmip.problem.travel import ConstantTravel, SpeedTravel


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
) -> Instance:
    """Read an instance; the format is told from the content. docs/formats.md describes each.

    Keywords that are fields of `Instance` override the file. `rounding` is nearest, floor or none.
    `ignore_windows` keeps only the depot's opening. `jams` names a file of factors for the speeds.
    `speed`, `matrix` and `traffic` give the travel times for a table of stops.
    `encoding` names the code page of files that are neither Unicode nor Windows-1252.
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
    with located(os.fspath(path)):
        text = read_text(Path(path), encoding)
        if not text.lstrip().startswith("{") and (sheet := spreadsheet.stop_sheet(text)) is not None:
            instance = _rounded(spreadsheet.from_sheet(sheet, matrix, speed, traffic, encoding), rounding)
        else:
            instance = _parse(text, rounding)
            if any(value is not None for value in (speed, matrix, traffic)):
                raise InputError("it has its own travel times. Speed, matrix and traffic are for a table of stops.")
        changes: dict[str, Any] = {key: value for key, value in overrides.items() if value is not None}
        changes["name"] = instance.name or re.sub(r"\.(json|txt|csv|tsp|vrp)?(\.gz)?$", "", Path(path).name)
        if ignore_windows:
            changes["stops"] = _always_open(instance)
        if jams is not None:
            if not isinstance(instance.travel, SpeedTravel):
                raise InputError("jams multiply speeds, and this instance has none. Leave them out.")
            with located(os.fspath(jams)):
                changes["travel"] = speed_text.jammed(instance.travel, read_text(Path(jams)))
        return replace(instance, **changes)


def _parse(text: str, rounding: str | None) -> Instance:
    if text.lstrip().startswith("{"):
        return _rounded(_from_json(parse_json(text)), rounding)
    lines = list(content_lines(text))
    if tsplib.recognises(lines):
        return tsplib.from_lines(lines, rounding)
    if repairman.recognises(lines):
        return repairman.from_lines(lines, rounding)
    if (body := tsptw_text.without_title(lines)) is not None:
        return _rounded((speed_text if speed_text.recognises(body) else tsptw_text).from_lines(body), rounding)
    number, first = lines[0] if lines else (1, text.strip())
    raise InputError(
        f"line {number}: no known format starts with {checks.shown(first)}. Give a table of stops with a header, "
        f"{native.FORMAT} or speed JSON, TSPLIB, or TSPTW, speed or repairman text."
    )


def _from_json(data: dict[str, Any]) -> Instance:
    if data.get("format") == RESULT_FORMAT:
        if "instance" not in data:
            raise InputError("this is a result, without its instance. Name the instance first, and this as the tour.")
        return native.from_data(fields(data["instance"], "instance", ("format",), None))
    if "format" in data:
        return native.from_data(data)
    if any(key in data for key in speed_json.KEYS):
        return speed_json.from_data(data)
    raise InputError(f'the JSON does not say what it is. Add "format": "{native.FORMAT}".')


def _rounded(instance: Instance, rounding: str | None) -> Instance:
    if rounding in (None, "none"):
        return instance
    if not isinstance(instance.travel, ConstantTravel):
        raise InputError("rounding applies to constant travel only. Leave it out.")
    times, note = rounded(instance.travel.times, str(rounding))
    return replace(instance, travel=ConstantTravel(times), note="; ".join(filter(None, (instance.note, note))))


def _always_open(instance: Instance) -> list[Stop]:
    stops = [replace(stop, windows=()) for stop in instance.stops]
    if instance.opening > 0:
        depot = stops[0]
        stops[0] = Stop(depot.name, depot.service, [(instance.opening, None)], depot.x, depot.y)
    return stops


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
