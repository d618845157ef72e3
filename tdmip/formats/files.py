"""Reading an instance in any format, and writing one."""

import json
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from tdmip.formats import native, speed_json, tsptw_text
from tdmip.formats.json_data import parse_json
from tdmip.formats.saving import save_text
from tdmip.formats.text import read_text
from tdmip.problem import checks
from tdmip.problem.errors import InputError, located
from tdmip.problem.instance import Instance
from tdmip.problem.stop import Stop


def read(
    path: str | os.PathLike[str],
    *,
    objective: str | None = None,
    return_to_depot: bool | None = None,
    ignore_windows: bool = False,
) -> Instance:
    """Read an instance; the format is told from the content.

    `objective` and `return_to_depot` override the file. `ignore_windows` drops every window, and keeps
    only the time at which the depot opens.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"the path is {checks.shown(path)}. Give the name of a file.")
    with located(os.fspath(path)):
        instance = _parse(read_text(Path(path)))
        changes: dict[str, Any] = {"name": instance.name or Path(path).name.removesuffix(".json")}
        if objective is not None:
            changes["objective"] = objective
        if return_to_depot is not None:
            changes["return_to_depot"] = return_to_depot
        if ignore_windows:
            changes["stops"] = _always_open(instance)
        return replace(instance, **changes)


def _parse(text: str) -> Instance:
    if text.lstrip().startswith("{"):
        data = parse_json(text)
        if "format" in data:
            return native.from_data(data)
        if any(key in data for key in speed_json.KEYS):
            return speed_json.from_data(data)
        raise InputError(f'the JSON does not say what it is. Add "format": "{native.FORMAT}".')
    if tsptw_text.recognises(text):
        return tsptw_text.from_text(text)
    line, first = next((n, line) for n, line in enumerate(text.split("\n"), start=1) if line.strip())
    raise InputError(
        f"line {line}: no known format starts with {checks.shown(first.strip())}. "
        f"Give {native.FORMAT} JSON, speed JSON or TSPTW text."
    )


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
