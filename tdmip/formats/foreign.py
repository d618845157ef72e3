"""Names files that tdmip cannot read for what they are."""

import re

from tdmip.problem.errors import InputError

_AS_TABLE = "Save the stops as .xlsx or CSV."
_MAGIC = (
    (b"\xd0\xcf\x11\xe0", "an old Excel workbook (.xls), or one with a password", _AS_TABLE),
    (b"%PDF", "a PDF document", _AS_TABLE),
    (b"\x89PNG", "a picture", _AS_TABLE),
    (b"\xff\xd8\xff", "a picture", _AS_TABLE),
    (b"{\\rtf", "a rich text document", _AS_TABLE),
    (b"PAR1", "a Parquet file", "Load it as a data frame, and give that to tdmip.Builder."),
    (b"ARROW1", "a Feather file", "Load it as a data frame, and give that to tdmip.Builder."),
    (b"SQLite format 3", "an SQLite database or a GeoPackage", _AS_TABLE),
    (b"\x00\x00\x27\x0a", "a shapefile", _AS_TABLE),
    (b"\x93NUMPY", "a numpy array", "Give a table of stops, and this as its --matrix, named .npy."),
    (b"\x80\x04\x95", "a Python pickle", "Load it in Python, and give the data to tdmip.Builder."),
    (b"\x80\x05\x95", "a Python pickle", "Load it in Python, and give the data to tdmip.Builder."),
    (b"BZh9", "a bzip2 archive", "Unpack it first."),
    (b"\xfd7zXZ", "an xz archive", "Unpack it first."),
    (b"7z\xbc\xaf", "a 7z archive", "Unpack it first."),
)
_IN_ARCHIVES = (
    (b"opendocument.spreadsheet", "an OpenDocument spreadsheet (.ods)", _AS_TABLE),
    (b"xl/workbook.bin", "a binary Excel workbook (.xlsb)", _AS_TABLE),
    (b"xl/workbook.xml", "an Excel workbook", "Give a text file here."),
    (b"word/document.xml", "a Word document", _AS_TABLE),
    (b"Index/Document.iwa", "an Apple Numbers file", _AS_TABLE),
    (b"", "a zip archive", "Unpack it, and name the file inside."),
)
_MARKUP = {"gpx": "a GPX file", "kml": "a KML map", "html": "a web page", "workbook": "an XML spreadsheet"}


def check_bytes(data: bytes) -> None:
    kinds = [kind for kind in _IN_ARCHIVES if kind[0] in data] if data.startswith(b"PK\x03\x04") else []
    for _, name, remedy in kinds + [kind for kind in _MAGIC if data.startswith(kind[0])]:
        raise InputError(f"this is {name}, not a text file. {remedy}")


def check_markup(text: str) -> None:
    if re.match(r"\s*<(\?xml|!doctype|html|gpx|kml|table)", text, re.IGNORECASE):
        name = next((name for tag, name in _MARKUP.items() if f"<{tag}" in text[:2000].lower()), "an XML file")
        raise InputError(f"this is {name}, which tdmip does not read. {_AS_TABLE}")
