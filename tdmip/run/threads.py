"""Work on a second thread. Kernels release the GIL, and each piece of work has a fixed size, so runs repeat."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from copy import copy
from dataclasses import replace
from typing import Generic, TypeVar

from tdmip.problem.result import StopReason
from tdmip.run.clock import Halt
from tdmip.run.ledger import Ledger
from tdmip.run.statistics import Statistics

Outcome = TypeVar("Outcome")


class Sideline(Generic[Outcome]):
    """Runs `work` on a copy of the ledger as it stands, which it may read and `check` but must offer nothing.

    It takes one of the ledger's threads until `result` or `cancel` is called.
    """

    def __init__(self, ledger: Ledger, work: Callable[[Ledger], Outcome]) -> None:
        self._ledger, self._cancelled = ledger, threading.Event()
        self._copy = own = copy(ledger)
        own.statistics, own.settings = Statistics(), replace(ledger.settings, progress=None, checkpoint=None)
        own.threads, own.check = 1, self._check  # type: ignore[method-assign]
        self._pool = ThreadPoolExecutor(1)
        self._future = self._pool.submit(work, own)
        ledger.threads -= 1

    def _check(self) -> None:
        if self._cancelled.is_set():
            raise Halt(StopReason.INTERRUPTED)
        self._ledger.clock.check()

    def result(self) -> Outcome:
        try:
            while True:
                with suppress(TimeoutError):
                    outcome = self._future.result(timeout=0.05)
                    self._ledger.statistics.counts.update(self._copy.statistics.counts)
                    return outcome
                self._ledger.check()
        finally:
            self.cancel()

    def cancel(self) -> None:
        if not self._cancelled.is_set():
            self._cancelled.set()
            self._pool.shutdown()
            self._ledger.threads += 1


def both(ledger: Ledger, one: Callable[[Ledger], Outcome], other: Callable[[Ledger], Outcome]) -> list[Outcome]:
    """Side by side if a thread is free, and otherwise in turn. Neither may depend on the other."""
    if ledger.threads < 2:
        return [one(ledger), other(ledger)]
    sideline = Sideline(ledger, other)
    try:
        return [one(ledger), sideline.result()]
    finally:
        sideline.cancel()
