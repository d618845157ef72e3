"""The progress line, on standard error."""

import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tdmip.problem.result import Progress

_SECONDS_BETWEEN_LOG_LINES = 5.0


def _number(value: float | None) -> str:
    return "-" if value is None else f"{value:.2f}"


def progress_text(now: Progress) -> str:
    gap = "-" if now.gap is None else f"{100 * now.gap:.2f}%"
    return (
        f"{now.seconds:6.1f} s  best {_number(now.objective)}  bound {_number(now.bound)}  gap {gap}  "
        f"nodes {now.nodes}  cuts {now.cuts}"
    )


@contextmanager
def progress_line(quiet: bool) -> Iterator[Callable[[Progress], None]]:
    """On a terminal one line is rewritten. A log gets a line for each better tour, and one now and then."""
    live = sys.stderr.isatty()
    last: Progress | None = None

    def show(now: Progress) -> None:
        nonlocal last
        if quiet:
            return
        if live:
            text = progress_text(now)[: shutil.get_terminal_size().columns - 1]
            print(f"\r{text}\x1b[K", end="", file=sys.stderr, flush=True)
        elif last is None or now.objective != last.objective or now.seconds > last.seconds + _SECONDS_BETWEEN_LOG_LINES:
            print(progress_text(now), file=sys.stderr, flush=True)
            last = now

    try:
        yield show
    finally:
        if live and not quiet:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
