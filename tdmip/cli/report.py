"""Results and tables, for reading in a terminal."""

import json

from tdmip.formats.tables import Cell, Table, displayed, printable
from tdmip.problem.instance import Instance
from tdmip.problem.result import Result, Status, StopReason

_VERDICTS = {
    Status.OPTIMAL: "optimal",
    Status.FEASIBLE: "feasible, not proved optimal",
    Status.INFEASIBLE: "infeasible: no tour exists",
    Status.UNKNOWN: "unknown: no tour was found, and none is ruled out",
}


def print_table(table: Table) -> None:
    """Never narrowed to the terminal: a cut-off number is worse than a long line."""
    from rich import box
    from rich.console import Console
    from rich.table import Table as RichTable
    from rich.text import Text

    shown = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column, title in enumerate(table.header):
        shown.add_column(Text(printable(title)), justify="left" if table.is_text(column) else "right")
    for row in table.rows:
        shown.add_row(*(Text(displayed(cell)) for cell in row))
    Console(width=10_000).print(shown)


def print_json(result: Result) -> None:
    print(json.dumps(result.to_dict()))


def figure(value: float) -> str:
    return f"{value:.6f}".rstrip("0").rstrip(".")


def print_result(instance: Instance, result: Result) -> None:
    for visits in result.schedule:
        named = any(visit.name for visit in visits)
        rows: list[list[Cell]] = [
            [visit.stop, *([visit.name or ""] * named), visit.arrival, visit.wait, visit.start, visit.departure]
            for visit in visits
        ]
        print_table(Table(["stop", *(["name"] * named), "arrival", "wait", "start", "departure"], rows))
        print()
    reason = "" if result.stop_reason == StopReason.FINISHED else f" ({result.stop_reason.replace('_', ' ')})"
    lines = {"instance": printable(instance.name), "status": _VERDICTS[result.status] + reason}
    if result.objective is not None:
        lines[str(instance.objective).replace("_", " ")] = figure(result.objective)
    if result.bound is not None:
        lines["bound"] = figure(result.bound) + ("" if result.gap is None else f" (gap {100 * result.gap:.2f}%)")
    counts = result.statistics
    lines["method"] = (
        f"{printable(result.method)}, {result.seconds:.2f} s, {counts['nodes']} nodes, {counts['cuts']} cuts"
    )
    for title, text in lines.items():
        print(f"{title:<12}{text}")
