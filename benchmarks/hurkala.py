"""Repeats Hurkala's (2015) experiment on 45 generated instances, against proved optima or bounds.

python benchmarks/hurkala.py [SECONDS_FOR_EACH_PROOF]
"""

import sys
from dataclasses import replace
from statistics import fmean

import tdmip
from tdmip.formats.output.table import Cell, Table, to_markdown

HEURISTICS = ("annealing", "threshold", "rvns")
EVALUATIONS = 100_000


def instance_number(number: int) -> tdmip.Instance:
    """13 to 23 customers with up to three windows, step travel times, and the paper's conventions."""
    options = {"window_width": 300, "windows": 3, "service": 10, "travel": "steps", "objective": "duration"}
    instance = tdmip.generate(13 + number * 11 // 45, seed=number, **options)
    return replace(instance, finish_inside_window=True, wait_after_service=False)


def excess(result: tdmip.Result, bound: float) -> float:
    """Percent above the optimum, or above the bound if that is not proved. No tour counts as 100."""
    return 100.0 if result.objective is None else 100 * (result.objective / bound - 1)


def main(seconds: float) -> None:
    by_size: dict[int, list[list[float]]] = {}
    for number in range(45):
        instance = instance_number(number)
        exact, milp = (tdmip.solve(instance, method, time_limit=seconds) for method in ("auto", "ttbf"))
        counted = [tdmip.solve(instance, method, iteration_limit=EVALUATIONS) for method in HEURISTICS]
        timed = [tdmip.solve(instance, method, time_limit=1) for method in (*HEURISTICS, "gvns")]
        figures = [exact.status == "optimal", milp.status == "optimal", exact.seconds, milp.seconds]
        figures += [excess(run, exact.bound) for run in counted + timed]
        by_size.setdefault(len(instance.stops) - 1, []).append(figures)
        print(number, *(f"{figure:.2f}" for figure in figures), file=sys.stderr)
    rows: list[list[Cell]] = []
    everything = [run for own in by_size.values() for run in own]
    for size, runs in [*by_size.items(), ("all", everything)]:
        proved, by_milp, *others = zip(*runs, strict=True)
        rows.append([str(size), len(runs), sum(proved), sum(by_milp), *map(fmean, others)])
    header = ["customers", "instances", "auto proves", "ttbf proves", "auto s", "ttbf s", *HEURISTICS]
    header += [f"{method}, 1 s" for method in (*HEURISTICS, "gvns")]
    print(to_markdown(Table(header, rows)))


if __name__ == "__main__":
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 120.0)
