"""Tables as spreadsheets save them."""

import csv
import io
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from tdmip.problem import checks
from tdmip.problem.errors import InputError

_DELIMITERS = ",;\t|"
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_CLEARLY_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?:(?P<space>[ \xa0\u202f'])\d{3}(?:(?P=space)\d{3})*(?:[.,]\d+)?"
    r"|(?P<mark>[.,])\d{3}(?:(?P=mark)\d{3})*(?!(?P=mark))[.,]\d+)"
)
"""1 200, 1,200.5 and 1.200,5 can be read in one way only."""

_LINES_ABOVE_HEADER = 30


class Row(NamedTuple):
    line: int
    cells: list[str]


class Grid(NamedTuple):
    """A sheet of a workbook, with its cells as text."""

    title: str
    rows: list[Row]


Source = str | Grid
"""The text of a CSV file, or a sheet."""


class Sheet:
    """The rows that are not blank, from the header on, with their cells trimmed."""

    def __init__(self, rows: list[Row], delimiter: str) -> None:
        self.header, self.rows, self.delimiter = rows[0], rows[1:], delimiter

    def columns(self, wanted: Sequence[str] | None = None) -> dict[str, int]:
        """The place of each column, by its name in the form that `column_name` gives."""
        places: dict[str, int] = {}
        for place, name in enumerate(map(column_name, self.header.cells)):
            if name and (wanted is None or name in wanted):
                if name in places:
                    raise InputError(f"line {self.header.line}: two columns are called {name!r}. Keep one.")
                places[name] = place
        return places

    def cell(self, row: Row, place: int | None) -> str:
        if self.delimiter and any(row.cells[len(self.header.cells) :]):
            raise InputError(
                f"line {row.line} has more cells than the header. Put quotes around a cell that holds "
                f"{self.delimiter!r}, and write decimals with a point."
            )
        return row.cells[place] if place is not None and place < len(row.cells) else ""

    def number(self, text: str, place: str) -> float:
        """A decimal comma is taken where it cannot be a thousands separator."""
        plain = text.replace("\u2212", "-")
        if grouped := _CLEARLY_GROUPED.fullmatch(plain):
            plain = plain.replace(grouped["space"] or grouped["mark"], "").replace(",", ".")
        elif "," in plain and (self.delimiter == ";" or not _GROUPED.fullmatch(plain)):
            plain = plain.replace(",", ".")
        elif self.delimiter == ";" and _GROUPED.fullmatch(plain) and self._has_decimal_commas():
            plain = ""
        if text.startswith("="):
            raise InputError(f"{place} is a formula without its value. Open the file in a spreadsheet, and save it.")
        if not _NUMBER.fullmatch(plain):
            raise InputError(
                f"{place} is {checks.shown(text)}. Give a plain number, with no unit or thousands separator."
            )
        return checks.number(float(plain), place, negative=True)

    def _has_decimal_commas(self) -> bool:
        if not hasattr(self, "_commas"):
            cells = (cell for row in self.rows for cell in row.cells if "," in cell)
            self._commas = any(_NUMBER.fullmatch(cell.replace(",", ".")) for cell in cells)
        return self._commas


def column_name(cell: str) -> str:
    """Lower case, with underscores between words, and without a unit in brackets."""
    return re.sub(r"[\s_-]+", "_", re.sub(r"[(\[].*", "", cell).strip().lower())


def find_sheet(text: Source, is_header: Callable[[list[str]], bool], delimiters: str = _DELIMITERS) -> Sheet | None:
    """The table that starts at the first row which `is_header` under some delimiter; titles above are skipped."""
    if isinstance(text, Grid):
        starts = (index for index, row in enumerate(text.rows[:_LINES_ABOVE_HEADER]) if is_header(row.cells))
        return next((Sheet(text.rows[start:], "") for start in starts), None)
    lines = text.split("\n", _LINES_ABOVE_HEADER)[:_LINES_ABOVE_HEADER]
    for skipped, line in enumerate(lines):
        for delimiter in sorted(delimiters, key=lambda mark: -_weight(line, mark)):
            header = _rows(line, delimiter, 0, strict=False)
            if header and is_header(header[0].cells):
                return Sheet(_rows(text.split("\n", skipped)[-1], delimiter, skipped), delimiter)
    return None


def _weight(line: str, mark: str) -> float:
    """A line with both has decimal commas, not semicolons in its cells."""
    return line.count(mark) / (3 if mark == "," else 1)


def _rows(text: str, delimiter: str, skipped: int, strict: bool = True) -> list[Row]:
    lines = [*io.StringIO(text + "\n"), "\n"]  # only a quote that is never closed takes in the last, empty line
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows: list[Row] = []
    done = 0
    try:
        for cells in reader:
            if strict and reader.line_num > done + 1:
                width = len(rows[0].cells if rows else cells)
                if reader.line_num == len(lines) or _swallows_rows(
                    lines[done : reader.line_num], cells, delimiter, width
                ):
                    raise InputError(
                        f"line {skipped + done + 1}: a quote is not closed, and takes in the lines after it. Close it."
                    )
            trimmed = [cell.strip() for cell in cells]
            if any(trimmed):
                rows.append(Row(skipped + done + 1, trimmed))
            done = reader.line_num
    except csv.Error as error:
        if strict:
            raise InputError(f"line {skipped + done + 1}: this is not a table ({error}). Check its quotes.") from None
    return rows


def _swallows_rows(lines: list[str], cells: list[str], delimiter: str, width: int) -> bool:
    """A cell may hold line breaks, but two stray quotes must not pass for such a cell."""
    try:
        next(
            csv.reader(
                (line.replace('" ', '"') for line in lines), delimiter=delimiter, skipinitialspace=True, strict=True
            )
        )
    except csv.Error:
        return True
    parts = (part for cell in cells if "\n" in cell for part in cell.split("\n"))
    return any(
        part.count(delimiter) >= max(width - 1, 1) and re.search(rf"{re.escape(delimiter)}-?\d", part) for part in parts
    )
