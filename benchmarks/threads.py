"""One thread against two, instance by instance in one run. It needs two idle cores.

    python benchmarks/threads.py TABLE [TABLE ...] --match '^[46]0-' --over 3

Only the instances that one thread proves, and needs more than `--over` seconds for, are solved a second time.
"""

import argparse
import re
import sys
from pathlib import Path
from statistics import geometric_mean

import tdmip
from tdmip.experiments.reference import read_table
from tdmip.formats.output.table import Cell, Table, to_markdown
from tdmip.methods.compilation import load_compiled


def timings(table: Path, options: argparse.Namespace) -> list[tuple[float, float]]:
    pairs = []
    for case in (case for case in read_table(table) if re.search(options.match, case.name)):
        instance = tdmip.read(case.path, **case.options)
        one = tdmip.solve(instance, time_limit=options.seconds, explain=False)
        print(case.name, instance.objective, one.status, f"{one.seconds:.2f}", end=" ", file=sys.stderr)
        if one.status == "optimal" and one.seconds > options.over:
            two = tdmip.solve(instance, time_limit=options.seconds, explain=False, threads=2)
            pairs.append((one.seconds, two.seconds))
            print(two.status, f"{two.seconds:.2f}", end="", file=sys.stderr)
        print(file=sys.stderr, flush=True)
    return pairs


def main(options: argparse.Namespace) -> None:
    load_compiled()
    rows: list[list[Cell]] = []
    for table in options.tables:
        if pairs := timings(table, options):
            one, two = map(sum, zip(*pairs, strict=True))
            rows.append([table.parent.name, len(pairs), one, two, one / two, geometric_mean(a / b for a, b in pairs)])
    print(to_markdown(Table(["set", "instances", "one thread s", "two s", "ratio", "mean ratio"], rows)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("tables", type=Path, nargs="+")
    parser.add_argument("--match", default="", help="a regular expression for the instances' files")
    parser.add_argument("--over", type=float, default=3.0)
    parser.add_argument("--seconds", type=float, default=60.0)
    main(parser.parse_args())
