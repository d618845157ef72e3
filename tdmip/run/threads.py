"""Work for a free thread. Kernels release the GIL, and no outcome depends on which thread made it, so runs repeat."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from functools import partial
from itertools import islice
from typing import Any, Generic, TypeVar

from tdmip.problem.result import StopReason
from tdmip.run.clock import Halt
from tdmip.run.ledger import Ledger
from tdmip.run.statistics import Statistics

Outcome = TypeVar("Outcome")
Work = Callable[[Ledger], Outcome]


class Sideline(Generic[Outcome]):
    """Runs `work` on a copy of the ledger as it stands, which it may read and `check` but must offer nothing.

    Call `result` or `cancel`.
    """

    def __init__(self, ledger: Ledger, work: Work[Outcome]) -> None:
        self._ledger, self.is_wanted = ledger, True
        self._statistics, own = Statistics(), copy(ledger)
        own.statistics, own.check = self._statistics, self._check  # type: ignore[method-assign]
        self._future = ledger.crew.submit(partial(work, own))

    def _check(self) -> None:
        if not self.is_wanted:
            raise Halt(StopReason.INTERRUPTED)
        self._ledger.check()

    def result(self) -> Outcome:
        try:
            outcome = self._ledger.crew.finish(self._future, self._ledger.check)
        finally:
            self.cancel()
        self._ledger.statistics.counts.update(self._statistics.counts)
        return outcome

    def cancel(self) -> None:
        self.is_wanted = False
        self._ledger.crew.withdraw(self._future)


def each(ledger: Ledger, works: Sequence[Work[Outcome]]) -> list[Outcome]:
    """Side by side as far as threads are free, and otherwise in turn. None may depend on another."""
    if ledger.crew.threads == 1:
        return [work(ledger) for work in works]
    with _sidelines() as sidelines:
        sidelines += (Sideline(ledger, work) for work in works[1:])
        return [works[0](ledger), *(sideline.result() for sideline in sidelines)]


@contextmanager
def ahead(ledger: Ledger, works: Iterable[Work[Outcome]]) -> Iterator[Iterator[Outcome]]:
    """Gives the outcomes in order. While one is used, the other threads go on with the next few works."""
    works, lead = iter(works), 2 * (ledger.crew.threads - 1)

    def outcomes(sidelines: deque[Sideline[Outcome]]) -> Iterator[Outcome]:
        while sidelines:
            yield sidelines[0].result()
            sidelines.popleft()
            sidelines += (Sideline(ledger, work) for work in islice(works, 1))

    with _sidelines() as sidelines:
        sidelines += (Sideline(ledger, work) for work in islice(works, lead and lead + 1))
        yield outcomes(sidelines) if lead else (work(ledger) for work in works)


@contextmanager
def _sidelines() -> Iterator[deque[Sideline[Any]]]:
    """All are told to end before any is waited for, since one may be helping another."""
    sidelines: deque[Sideline[Any]] = deque()
    try:
        yield sidelines
    finally:
        for sideline in sidelines:
            sideline.is_wanted = False
        for sideline in sidelines:
            sideline.cancel()
