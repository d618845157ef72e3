"""Time and memory of reading, at 100 and 1,000 stops.

python benchmarks/reading.py [FOLDER_TO_KEEP_THE_FILES_IN]
"""

import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

import tdmip
from tdmip.formats.output.table import Cell, Table, to_markdown


def write_files(folder: Path, size: int) -> dict[str, tuple[Path, dict[str, Path]]]:
    """The same rush-hour city in each format that holds a matrix."""
    instance = tdmip.generate(size - 1, window_width=2000)
    matrix = np.where(np.eye(size, dtype=bool), 0, instance.travel.distances)
    rows = [" ".join(f"{value:g}" for value in row) for row in matrix]
    names, windows = [stop.name for stop in instance.stops], [stop.windows[0] for stop in instance.stops]
    header = [f"DIMENSION: {size}", "EDGE_WEIGHT_TYPE: EXPLICIT", "EDGE_WEIGHT_FORMAT: FULL_MATRIX"]
    texts = {
        "tsptw.txt": [str(size), *rows, *(f"{window.open:g} {window.close:g}" for window in windows)],
        "tsplib.tsp": [*header, "EDGE_WEIGHT_SECTION", *rows],
        "stops.csv": ["name,open,close", *(f"{n},{w.open:g},{w.close:g}" for n, w in zip(names, windows, strict=True))],
        "matrix.csv": [
            ",".join(["", *names]),
            *(f"{n} {r}".replace(" ", ",") for n, r in zip(names, rows, strict=True)),
        ],
    }
    paths = {name: folder / f"{size}-{name}" for name in (*texts, "native.json")}
    for name, lines in texts.items():
        paths[name].write_text("\n".join(lines) + "\n")
    tdmip.write(instance, paths["native.json"])
    return {
        "tdmip/1": (paths["native.json"], {}),
        "TSPTW text": (paths["tsptw.txt"], {}),
        "TSPLIB": (paths["tsplib.tsp"], {}),
        "CSV with a matrix": (paths["stops.csv"], {"matrix": paths["matrix.csv"]}),
    }


def main(folder: Path) -> None:
    rows: list[list[Cell]] = []
    for size in (100, 1000):
        for name, (path, options) in write_files(folder, size).items():
            megabytes = sum(file.stat().st_size for file in (path, *options.values())) / 1e6
            start = time.perf_counter()
            tdmip.read(path, **options)
            seconds = time.perf_counter() - start
            tracemalloc.start()
            tdmip.read(path, **options)
            peak = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
            rows.append([name, size, megabytes, seconds, seconds / megabytes, peak, peak / megabytes])
    header = ["format", "stops", "file MB", "seconds", "seconds a MB", "peak MB", "peak a MB"]
    print(to_markdown(Table(header, sorted(rows, key=lambda row: row[0]))))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if len(sys.argv) > 1 else scratch))
