"""Turns a file into text, however it was saved."""

import codecs
import gzip
import io
import re
import zlib
from pathlib import Path

from tdmip.formats.foreign import check_bytes, check_markup
from tdmip.problem.errors import InputError
from tdmip.problem.limits import LARGEST_FILE

TOO_LARGE = f"the file holds more than the limit of {LARGEST_FILE // 2**20} MiB. Use fewer stops or periods."

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    """A file as it is, for a caller that names the place."""
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}). Check the path.") from None


def read_text(path: Path, encoding: str | None = None) -> str:
    """The text of a plain or gzipped file, with `\\n` for every kind of line end.

    `encoding` is for a file that has no byte-order mark and is not UTF-8.
    """
    return decoded(read_data(path), encoding)


def read_data(path: Path) -> bytes:
    """The content of a plain or gzipped file, within the limit."""
    try:
        if path.stat().st_size > LARGEST_FILE:
            raise InputError(TOO_LARGE)
        with path.open("rb") as file:
            data = _bounded(file)
    except FileNotFoundError:
        raise InputError("there is no such file. Check the path.") from None
    except IsADirectoryError:
        raise InputError("this is a folder. Name a file in it.") from None
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}). Check the path and its permissions.") from None
    return _unzip(data)


def decoded(data: bytes, encoding: str | None) -> str:
    check_bytes(data)
    text = _decode(data, encoding).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if not text.strip():
        raise InputError("the file is empty. Check that it was saved.")
    if "\0" in text:
        raise InputError("this is not a text file. Save it as JSON or plain text.")
    check_markup(text := text.lstrip("\ufeff"))
    return text


def _bounded(file: io.BufferedIOBase) -> bytes:
    chunks: list[bytes] = []
    size = 0
    while chunk := file.read(2**20):
        chunks.append(chunk)
        size += len(chunk)
        if size > LARGEST_FILE:
            raise InputError(TOO_LARGE)
    return b"".join(chunks)


def _unzip(data: bytes) -> bytes:
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        return _bounded(gzip.GzipFile(fileobj=io.BytesIO(data)))
    except (OSError, EOFError, zlib.error):
        raise InputError("the gzip data is damaged. Copy or compress the file again.") from None


def _decode(data: bytes, fallback: str | None) -> str:
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if marked is None and len(data) > 1 and (data[0] == 0) != (data[1] == 0):
        marked = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    if marked is None and (fallback is not None or _looks_western(data)):
        try:
            return data.decode(fallback or "cp1252")
        except LookupError:
            raise InputError(f"unknown encoding {fallback!r}. Use a name such as cp1250, cp1251 or gbk.") from None
        except UnicodeError:
            pass
    raise InputError(
        f"line {line}: the text is not {fallback or marked or 'UTF-8'}. "
        "Save it as UTF-8, or name its code page with --encoding, such as cp1251."
    )


def _looks_western(data: bytes) -> bool:
    """Western text has a few accents among plain letters. Other scripts have long runs, and damaged UTF-8 has pairs."""
    return re.search(rb"[\x80-\xff]{3}|[\xc2-\xc5][\x80-\xbf]", data) is None
