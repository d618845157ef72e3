"""Tables over records: a summary, and the columns of Montero, Mendez-Diaz and Miranda-Bront (2016)."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from statistics import fmean, median

from tdmip.experiments.flags import split_options
from tdmip.experiments.records import Record
from tdmip.formats.output.table import Cell, Table
from tdmip.problem.errors import InputError
from tdmip.problem.result import Result, Status, relative_gap

SHIFT = 1.0
"""Seconds added before the geometric mean is taken, so that very short runs do not dominate it."""

_SHORTEST = 0.01


def seconds(record: Record) -> float:
    """A run without a result counts as its whole time limit."""
    return record.result.seconds if record.result is not None else float(record.settings.get("time_limit", 0.0))


def shifted_geometric_mean(times: Sequence[float], shift: float = SHIFT) -> float:
    return math.exp(fmean(math.log(time + shift) for time in times)) - shift


def _grouped(records: Iterable[Record], key: Callable[[Record], str]) -> dict[str, list[Record]]:
    groups: dict[str, list[Record]] = {}
    for record in records:
        groups.setdefault(key(record), []).append(record)
    return groups


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None


def _percent_below(upper: float | None, lower: float | None, result: Result) -> float | None:
    gap = relative_gap(upper, lower, result.origin)
    return None if gap is None else 100 * max(gap, 0.0)


def _percent_above(value: float, result: Result) -> float | None:
    gap = relative_gap(value, result.objective, result.origin)
    return None if gap is None else 0.0 - 100 * gap


def summary(records: Sequence[Record]) -> Table:
    """A row for each method. The two gaps are means in percent of the reference value."""
    certified = ["certified"] * any(record.settings.get("certify") for record in records)
    verdicts = ["proved", *certified, "reached", "wrong"]
    header = ["method", "runs", *verdicts, "failed", "tour gap %", "bound gap %"]
    rows: list[list[Cell]] = []
    for label, own in _grouped(records, lambda record: record.label).items():
        judged = [(record.result, record.value) for record in own if record.result is not None and record.value]
        times = [seconds(record) for record in own]
        counts = [sum(getattr(record, verdict) for record in own) for verdict in verdicts]
        rows.append(
            [
                label,
                len(own),
                *counts,
                sum(record.result is None for record in own),
                _mean(_percent_above(value, result) for result, value in judged),
                _mean(_percent_below(value, result.bound, result) for result, value in judged),
                median(times),
                shifted_geometric_mean(times),
                max(times),
                math.fsum(times),
            ]
        )
    return Table([*header, "median s", "sgm s", "max s", "total s"], rows)


def classifier(pattern: str | None) -> Callable[[Record], str]:
    """By what `pattern` matches in the instance's name; else by the class given; else by size."""
    try:
        compiled = None if pattern is None else re.compile(pattern)
    except re.error as error:
        raise InputError(f"--group {pattern!r} is no regular expression ({error}). Correct it.") from None

    def class_of(record: Record) -> str:
        if compiled is None:
            return record.group or ("unread" if record.stops is None else f"{record.stops - 1} customers")
        found = compiled.search(record.instance)
        return "other" if found is None else " ".join(part or "" for part in found.groups()) or found[0] or "all"

    return class_of


def _identity(record: Record) -> str:
    """Runs of one problem: a file may be read in several ways."""
    return repr([record.instance, sorted(split_options(record.settings)[0].items())])


def comparison(records: Sequence[Record], class_of: Callable[[Record], str]) -> Table:
    """A row for each class and method. Gaps are measured from the best tour that any run or the table has."""
    best, classes = {}, {}
    for problem, own in _grouped(records, _identity).items():
        tours = [record.result.objective for record in own if record.result is not None] + [own[0].value]
        best[problem] = min((value for value in tours if value is not None), default=None)
        classes[problem] = class_of(max(own, key=lambda record: record.stops is not None))
    cuts = {id(record): _cuts(record) for record in records}
    families = list(dict.fromkeys(name for counts in cuts.values() for name, count in counts.items() if count))
    by_class = _grouped(records, lambda record: classes[_identity(record)])
    blocks = sorted(
        by_class.items(), key=lambda item: [(len(p), p) for p in re.split(r"(\d+)", item[0]) if p.isdigit()]
    )
    rows: list[list[Cell]] = []
    for name, block in blocks + ([("all", list(records))] if len(blocks) > 1 else []):
        for label, own in _grouped(block, lambda record: record.label).items():
            total = sum((cuts[id(record)] for record in own), Counter[str]())
            shares = [100 * total[family] / total.total() if total.total() else None for family in families]
            rows.append([name, label, *_measures(own, best), *shares])
    header = ["class", "method", "runs", "solved", "wrong", "root gap %", "final gap %", "nodes", "time s", "sgm s"]
    return Table([*header, "models", "rows", "columns", "LP gap %", *(f"{name} %" for name in families)], rows)


def _cuts(record: Record) -> Counter[str]:
    families = {} if record.result is None else record.result.statistics.get("cut_families", {})
    return Counter({name: family["cuts"] for name, family in families.items()})


def _measures(records: Sequence[Record], best: dict[str, float | None]) -> list[Cell]:
    """As in the paper, time is the mean of the solved runs, and the final gap that of the others."""
    done = [(record.result, best[_identity(record)]) for record in records if record.result is not None]
    models = [result.statistics["model"] for result, _ in done if "model" in result.statistics]
    sizes = [_mean(model[part] for model in models) for part in ("rows", "columns")]
    nodes = _mean(result.statistics.get("nodes") for result, _ in done)
    return [
        len(records),
        sum(record.proved for record in records),
        sum(record.wrong for record in records),
        _mean(_percent_below(tour, result.statistics.get("root_bound", result.bound), result) for result, tour in done),
        _mean(_percent_below(tour, result.bound, result) for result, tour in done if result.status != Status.OPTIMAL),
        None if nodes is None else round(nodes),
        _mean(seconds(record) for record in records if record.proved),
        shifted_geometric_mean([seconds(record) for record in records]),
        len(models),
        *(None if size is None else round(size) for size in sizes),
        _mean(_percent_below(tour, result.statistics.get("lp_bound"), result) for result, tour in done),
    ]


def performance_profile(records: Sequence[Record]) -> dict[str, list[tuple[float, float]]]:
    """For each method, the share of problems it solves within each factor of the fastest (Dolan and More, 2002)."""
    problems = _grouped(records, lambda record: f"{_identity(record)} {record.settings.get('seed')}")
    ratios: dict[str, list[float]] = {record.label: [] for record in records}
    for own in problems.values():
        times = {record.label: max(seconds(record), _SHORTEST) for record in own if record.proved and not record.wrong}
        for label, time in times.items():
            ratios[label].append(time / min(times.values()))
    return {
        label: list({ratio: count / len(problems) for count, ratio in enumerate(sorted(own), start=1)}.items())
        for label, own in ratios.items()
    }
