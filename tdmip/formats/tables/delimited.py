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
        if any(row.cells[len(self.header.cells) :]):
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


def find_sheet(text: str, is_header: Callable[[list[str]], bool], delimiters: str = _DELIMITERS) -> Sheet | None:
    """The table that starts at the first row which `is_header` under some delimiter; titles above are skipped."""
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
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows, line = [], skipped + 1
    try:
        for cells in reader:
            trimmed = [cell.strip() for cell in cells]
            if any(trimmed):
                rows.append(Row(line, trimmed))
            line = skipped + reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(f"line {line}: this is not a table ({error}). Check its quotes.") from None
    return rows
