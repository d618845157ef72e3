"""A table of stops, with its matrices and its traffic, from CSV files."""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tdmip.formats.builder import Builder
from tdmip.formats.cells import Cells
from tdmip.formats.delimited import Row, Sheet, find_sheet
from tdmip.formats.labelled import Labelled, name_key
from tdmip.formats.stop_columns import is_stop_header, sort_columns
from tdmip.formats.text import read_text
from tdmip.problem.errors import InputError, located
from tdmip.problem.instance import Instance
from tdmip.problem.limits import check_size

_FORBIDDEN = ("inf", "infinity", "x", "forbidden")


class _SheetBuilder(Builder):
    """Reads numbers as the sheet writes them, and names the line of a fault."""

    def add_sheet(self, sheet: Sheet) -> None:
        check_size(len(sheet.rows))
        with located(f"line {sheet.header.line}"):
            columns, self._ignored = sort_columns(sheet.header.cells)
        places = {meaning: sheet.header.cells.index(str(title)) for meaning, title in columns.items()}
        for row in sheet.rows:
            if row.cells[0].startswith("#") and not any(row.cells[1:]):
                continue
            cells = {meaning: sheet.cell(row, place) for meaning, place in places.items()}
            with located(f"line {row.line}"):
                self._cells.read_number = sheet.number
                self._add_row(cells)

    def add_traffic_sheet(self, sheet: Sheet) -> None:
        self._cells.read_number = sheet.number
        rows = [sheet.header, *sheet.rows] if _has_number(sheet.header.cells) else sheet.rows
        self.set_traffic([[cell for cell in row.cells if cell] for row in rows])

    def add_traffic_text(self, traffic: Any) -> None:
        self._cells.read_number = Cells().read_number
        self.set_traffic(traffic)

    @property
    def names(self) -> set[str]:
        return set(self._numbers)


def stop_sheet(text: str) -> Sheet | None:
    return find_sheet(text, is_stop_header)


def from_sheet(sheet: Sheet, matrix: Any, speed: float | None, traffic: Any) -> Instance:
    builder = _SheetBuilder()
    builder.add_sheet(sheet)
    if speed is not None:
        builder.set_speed(speed)
    for start, source in matrix_sources(matrix):
        is_file = isinstance(source, str | os.PathLike)
        builder.set_matrix(_read_matrix(Path(source), builder.names) if is_file else source, start)
    if is_traffic_file(traffic):
        with located(os.fspath(traffic)):
            table = find_sheet(read_text(Path(traffic)), lambda cells: sum(map(bool, cells)) >= 2)
            if table is None:
                raise InputError("it holds no table. Give the columns from, to and factor.")
            builder.add_traffic_sheet(table)
    elif traffic is not None:
        builder.add_traffic_text(traffic)
    return builder.build()


def is_traffic_file(traffic: Any) -> bool:
    return isinstance(traffic, os.PathLike) or (isinstance(traffic, str) and "=" not in traffic)


def matrix_sources(matrix: Any) -> list[tuple[Any, Any]]:
    """(start, matrix) pairs from one matrix, a dict by start, or a list of 'start=file' texts."""
    if matrix is None:
        return []
    if isinstance(matrix, Mapping) and not any(isinstance(entry, Mapping) for entry in matrix.values()):
        return list(matrix.items())
    files = isinstance(matrix, list | tuple) and all(isinstance(entry, str | os.PathLike) for entry in matrix)
    sources: list[tuple[Any, Any]] = []
    for entry in matrix if files else [matrix]:
        timed = isinstance(entry, str) and "=" in entry and entry[:1].isdigit()
        sources.append(tuple(entry.split("=", 1)) if timed else (None, entry))
    return sources


def _has_number(cells: list[str]) -> bool:
    return any(cell[:1].isdigit() for cell in cells)


def _is_value(cell: str) -> bool:
    return not cell or cell[0] in "0123456789+-." or cell.lower() in (*_FORBIDDEN, "nan")


def _read_matrix(path: Path, names: set[str]) -> Labelled:
    """A header is a row with the stops' names, or one with an empty corner above labelled rows."""
    with located(str(path)):
        text = read_text(path)

        def starts_table(cells: list[str]) -> bool:
            return sum(name_key(cell) in names or (bool(cell) and _is_value(cell)) for cell in cells) >= 2

        def is_wide(cells: list[str]) -> bool:
            return starts_table(cells) or sum(map(bool, cells)) >= max(len(names), 3)

        sheet = find_sheet(text, is_wide) or find_sheet(text, starts_table, " ")
        if sheet is None:
            raise InputError("it holds no matrix. Give a row of travel minutes for each stop.")
        rows = [sheet.header, *sheet.rows]
        check_size(len(rows) - 1)
        top = _trimmed(sheet.header.cells)
        has_header = not all(map(_is_value, top[1:])) or (len(rows) > len(names) and _is_header(top, names))
        body = rows[has_header:]
        if not body:
            raise InputError("the matrix has a header, but no rows. Is the file whole?")
        has_labels = not all(_is_value(row.cells[0]) for row in body) or (
            has_header and len(_trimmed(body[0].cells)) > len(body)
        )
        width = max(len(_trimmed(row.cells)) for row in body) - has_labels
        columns = top[len(top) > width or (has_labels and not top[0]) :] if has_header else None
        row_labels = [row.cells[0] for row in body] if has_labels else None
        size = len(columns) if columns is not None else len(body)
        values = [_times(sheet, row, has_labels, size) for row in body]
    return Labelled(values, row_labels, columns, str(path))


def _is_header(cells: list[str], names: set[str]) -> bool:
    """For labels that are numbers, which look like a row of times."""
    counted = any(cells[1:] == [str(first + k) for k in range(len(cells) - 1)] for first in (0, 1, 2))
    return counted or names <= set(map(name_key, cells))


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((place + 1 for place, cell in enumerate(cells) if cell), default=1)]


def _times(sheet: Sheet, row: Row, labelled: bool, size: int) -> Any:
    """An empty cell becomes NaN, which is refused unless it is on the diagonal."""
    cells = row.cells[labelled:]
    if any(cells[size:]) or len(cells) < size - 1:
        raise InputError(f"line {row.line} has {len(_trimmed(cells))} times, and needs {size}. Give one for each stop.")
    cells = [*cells, ""][:size]
    if sheet.delimiter != ";" and "_" not in "".join(cells):
        try:
            return np.array(cells, dtype=float)
        except ValueError:
            pass
    reader = Cells()
    reader.read_number = sheet.number
    special = dict.fromkeys(_FORBIDDEN, math.inf) | dict.fromkeys(("", "-", "nan"), math.nan)
    place = f"line {row.line}: a travel time"
    return np.array(
        [special[word] if (word := cell.lower()) in special else reader.duration(cell, place) for cell in cells]
    )
