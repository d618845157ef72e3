"""A table of stops, with its matrices and its traffic, from CSV files."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tdmip.formats.tables.builder import Builder
from tdmip.formats.tables.cells import plain_number
from tdmip.formats.tables.delimited import Sheet, column_name, find_sheet
from tdmip.formats.tables.labelled import name_key
from tdmip.formats.tables.matrix_csv import read_matrix
from tdmip.formats.tables.stop_columns import is_stop_header, sort_columns
from tdmip.formats.text import read_text
from tdmip.problem.errors import InputError, located
from tdmip.problem.instance import Instance
from tdmip.problem.limits import check_size

_TRAFFIC = (("from", "start", "begin", "time", "period"), ("to", "end", "until"), ("factor", "speed_factor", "speed"))
_TOTALS = ("total", "totals", "sum", "grand total")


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
                if row is sheet.rows[-1] and name_key(row.cells[0]).strip(":") in _TOTALS:
                    raise InputError("this looks like a row of totals, not a stop. Delete it, or rename the stop.")
                self._cells.read_number = sheet.number
                self._add_row(cells)

    def add_traffic_sheet(self, sheet: Sheet) -> None:
        self._cells.read_number = sheet.number
        if _has_number(sheet.header.cells):
            self.set_traffic([[cell for cell in row.cells if cell] for row in (sheet.header, *sheet.rows)])
            return
        columns = sheet.columns()
        start, end, factor = (next((columns[name] for name in names if name in columns), None) for names in _TRAFFIC)
        if start is None or factor is None:
            raise InputError(f"line {sheet.header.line}: a column is missing. Name them from, to and factor.")
        places = [start, factor] if end is None else [start, end, factor]
        self.set_traffic([[sheet.cell(row, place) for place in places] for row in sheet.rows])

    def add_traffic_text(self, traffic: Any) -> None:
        self._cells.read_number = plain_number
        self.set_traffic(traffic)

    @property
    def names(self) -> set[str]:
        return set(self._numbers)


def stop_sheet(text: str) -> Sheet | None:
    return find_sheet(text, is_stop_header)


def from_sheet(sheet: Sheet, matrix: Any, speed: float | None, traffic: Any, encoding: str | None) -> Instance:
    builder = _SheetBuilder()
    builder.add_sheet(sheet)
    if speed is not None:
        builder.set_speed(speed)
    for start, source in matrix_sources(matrix):
        is_file = isinstance(source, str | os.PathLike)
        builder.set_matrix(read_matrix(Path(source), builder.names, encoding) if is_file else source, start)
    if is_traffic_file(traffic):
        with located(os.fspath(traffic)):
            table = find_sheet(read_text(Path(traffic), encoding), _starts_traffic)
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


def _starts_traffic(cells: list[str]) -> bool:
    named = any(column_name(cell) in names for cell in cells for names in _TRAFFIC)
    return sum(map(bool, cells)) >= 2 and (named or _has_number(cells))


def _has_number(cells: list[str]) -> bool:
    return any(cell[:1].isdigit() for cell in cells)
