"""Writes `tdmip-certificate/1`. A gzip file may have several members, so each step is packed as soon as it is made."""

import json
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tdmip.formats.output.saving import replacing
from tdmip.problem.checks import Ints

_GZIP = 31


class Step(NamedTuple):
    entry: dict[str, Any]
    """What the header says of it."""
    content: bytes

    @property
    def numbers(self) -> int:
        return sum(max(rows, 1) * max(columns, 1) for rows, columns in self.entry["tables"])


def packed(kind: str, direction: int, time: int, tables: Sequence[Ints]) -> Step:
    """Bytes of equal weight go side by side. They are then long runs or noise, so only runs are looked for."""
    packer = zlib.compressobj(1, wbits=_GZIP, strategy=zlib.Z_RLE)
    columns = (column.astype("<i8") for table in tables for column in table.T)
    parts = [packer.compress(column.view(np.uint8).reshape(-1, 8).T.tobytes()) for column in columns]
    entry = {"kind": kind, "direction": direction, "time": time, "tables": [list(table.shape) for table in tables]}
    return Step(entry, b"".join([*parts, packer.flush()]))


def write_certificate(path: Path, header: dict[str, Any], steps: Sequence[Step]) -> None:
    line = json.dumps(header | {"steps": [step.entry for step in steps]}) + "\n"
    with replacing(path) as draft, draft.open("wb") as file:
        file.write(zlib.compress(line.encode(), wbits=_GZIP))
        file.writelines(step.content for step in steps)
