"""The progress line, on standard error."""

import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tdmip.problem.clock_time import day_text
from tdmip.problem.instance import Instance
from tdmip.problem.result import Progress

_SECONDS_BETWEEN_LOG_LINES = 5.0


def _short(value: float) -> str:
    return f"{value:.3g}" if 0 < value < 1 else f"{value:.2f}"


def progress_text(now: Progress, clock: bool, date: str | None = None) -> str:
    best, bound = ("-" if v is None else day_text(v, date) if clock else _short(v) for v in (now.objective, now.bound))
    gap = "-" if now.gap is None else f"{100 * now.gap:.2f}%"
    return f"{now.seconds:6.1f} s  best {best}  bound {bound}  gap {gap}  nodes {now.nodes}  cuts {now.cuts}"


@contextmanager
def progress_line(quiet: bool, instance: Instance) -> Iterator[Callable[[Progress], None]]:
    """On a terminal one line is rewritten. A log gets a line for each better tour, and one now and then."""
    live, clock = sys.stderr.isatty(), instance.clock and instance.criterion.is_end_time
    last: Progress | None = None

    def show(now: Progress) -> None:
        nonlocal last
        if quiet or (now.objective is None and now.seconds < 1):
            return
        if live:
            text = progress_text(now, clock, instance.date)[: shutil.get_terminal_size().columns - 1]
            print(f"\r{text}\x1b[K", end="", file=sys.stderr, flush=True)
        elif last is None or now.objective != last.objective or now.seconds > last.seconds + _SECONDS_BETWEEN_LOG_LINES:
            print(progress_text(now, clock, instance.date), file=sys.stderr, flush=True)
            last = now

    try:
        yield show
    finally:
        if live and not quiet:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
