"""Results and tables, for reading in a terminal."""

import json
import textwrap

from tdmip.formats.output.results import schedule_table
from tdmip.formats.output.table import Table, displayed, printable
from tdmip.problem.clock_time import clock_text
from tdmip.problem.instance import Instance
from tdmip.problem.replay import Visit
from tdmip.problem.result import Result, Status, StopReason

_VERDICTS = {
    Status.OPTIMAL: "optimal",
    Status.FEASIBLE: "feasible, not proved optimal",
    Status.INFEASIBLE: "infeasible: no tour exists",
    Status.UNKNOWN: "unknown: no tour was found, and none is ruled out",
}
_TIMES = ("arrival", "start", "departure")
_PROOFS = {"bound_from": "bound from the", "verified_by": "verified by"}


def print_table(table: Table) -> None:
    """Never narrowed to the terminal: a cut-off number is worse than a long line."""
    from rich import box
    from rich.console import Console
    from rich.table import Table as RichTable
    from rich.text import Text

    shown = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column, title in enumerate(table.header):
        shown.add_column(
            Text(printable(title)), justify="left" if table.is_text(column) and title not in _TIMES else "right"
        )
    for row in table.rows:
        shown.add_row(*(Text(displayed(cell)) for cell in row))
    Console(width=10_000).print(shown)


def print_json(result: Result) -> None:
    print(json.dumps(result.to_dict()))


def figure(value: float) -> str:
    return f"{value:.6g}" if 0 < abs(value) < 0.1 else f"{value:.6f}".rstrip("0").rstrip(".")


def objective_text(instance: Instance, value: float) -> str:
    if not instance.clock or instance.criterion.counts_distance:
        return figure(value)
    return clock_text(value, seconds=True) if instance.criterion.is_end_time else f"{value:.2f} minutes"


def print_fields(fields: dict[str, list[str]]) -> None:
    for title, texts in fields.items():
        lines = [line for text in texts for line in textwrap.wrap(printable(text), 100, break_on_hyphens=False)]
        for index, line in enumerate(lines):
            print(f"{title if index == 0 else '':<12}{line}")


def print_schedule(schedule: list[list[Visit]], clock: bool) -> None:
    """Without the columns that would say nothing."""
    if schedule:
        table = schedule_table(schedule, clock)
        silent = {"route": len(schedule) == 1, "name": not any(row[2] for row in table.rows)}
        kept = [place for place, title in enumerate(table.header) if not silent.get(title)]
        print_table(Table([table.header[k] for k in kept], [[row[k] for k in kept] for row in table.rows]))
        print()


def print_summary(instance: Instance, result: Result) -> None:
    reason = "" if result.stop_reason == StopReason.FINISHED else f" ({result.stop_reason.replace('_', ' ')})"
    fields = {"instance": [instance.name], "status": [_VERDICTS[result.status] + reason]}
    if result.objective is not None:
        fields[str(instance.objective).replace("_", " ")] = [objective_text(instance, result.objective)]
    if result.bound is not None:
        gap = "" if result.gap is None else f" (gap {100 * result.gap:.2f}%)"
        fields["bound"] = [objective_text(instance, result.bound) + gap]
    facts = result.statistics
    work = [f"{facts[name]:,} {name}" for name in ("nodes", "cuts", "labels") if facts.get(name)]
    proofs = [f"{words} {facts[key]}" for key, words in _PROOFS.items() if facts.get(key)]
    if facts.get("verification_shared"):
        proofs.append(f"which shares: {', '.join(facts['verification_shared'])}")
    fields["method"] = [", ".join([result.method, f"{result.seconds:.2f} s", *work, *proofs])]
    print_fields(fields | {"conventions": result.conventions, "why": [result.explanation or ""]})
