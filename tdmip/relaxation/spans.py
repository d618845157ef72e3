"""Splits a duration problem into spans of departure times.

Within a span, a better tour ends by the span's end plus the cutoff. That is a deadline, so preprocessing and the
relaxation for makespan apply, and the narrower the span, the more they rule out.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from tdmip.preprocessing.domain import Domain
from tdmip.preprocessing.root import RootProblem
from tdmip.problem.checks import Floats
from tdmip.relaxation.by_time import Completions, TimeRelaxation

Settle = Callable[[Domain, Completions | None], float | None]
"""Tries to finish a span. Returns a bound on all its tours if it has, and None if it has not."""

_NARROW = 0.03
"""A span is split until it is at most this share of the duration."""


@dataclass(eq=False)
class Span:
    domain: Domain
    bound: float
    penalties: Floats | None = None


class Spans:
    """The open spans hold every tour within the cutoff that has not been settled."""

    def __init__(self, root: RootProblem) -> None:
        self._root, self._ledger = root, root.ledger
        self.open = [Span(root.domain, root.ledger.bound)]
        self._settled_bound = math.inf

    def work_on_each(self, relaxation_work: int, settle: Settle = lambda *_: None) -> None:
        """Tighten each span, relax it, try to settle it, and split it if that fails."""
        for span in sorted(self.open, key=lambda span: span.bound):
            domain, completions = self._tightened(span, span.domain), None
            if domain is not None and relaxation_work > 0:
                domain, completions = self._relaxed(span, domain, relaxation_work)
            bound = math.inf if domain is None else settle(domain, completions)
            self.open.remove(span)
            if domain is not None and bound is None:
                self.open += self._halves(replace(span, domain=domain))
            self._settled_bound = min(self._settled_bound, math.inf if bound is None else bound)
            self._ledger.raise_bound(min([self._settled_bound, *(span.bound for span in self.open)]))

    def hull(self) -> Domain:
        """One domain that holds all the open spans."""
        arcs, earliest, latest, before = zip(*(span.domain for span in self.open), strict=True)
        return Domain(np.max(arcs, axis=0), np.min(earliest, axis=0), np.max(latest, axis=0), np.min(before, axis=0))

    def _tightened(self, span: Span, domain: Domain) -> Domain | None:
        preprocessor, cutoff = self._root.preprocessor, self._ledger.cutoff
        domain = domain.within(self._root.domain)
        domain.latest[-1] = min(domain.latest[-1], domain.latest[0] + cutoff)
        with self._ledger.statistics.phase("preprocessing"):
            tightened = preprocessor.tighten(domain, cutoff)
        span.bound = math.inf if tightened is None else max(span.bound, preprocessor.bound(tightened))
        return None if span.bound > cutoff else tightened

    def _relaxed(self, span: Span, domain: Domain, work: int) -> tuple[Domain | None, Completions | None]:
        def end_no_sooner(time: float) -> None:
            span.bound = max(span.bound, time - float(domain.latest[0]))

        relaxation = TimeRelaxation(self._root.network, domain, self._ledger, end_no_sooner, span.penalties)
        relaxation.ascend(work)
        shrunk, span.penalties = relaxation.tightened(), relaxation.penalties.centre
        return None if span.bound == math.inf else self._tightened(span, shrunk), relaxation.completions

    def _halves(self, span: Span) -> list[Span]:
        first, last = float(span.domain.earliest[0]), float(span.domain.latest[0])
        if last - first <= _NARROW * max(min(self._ledger.objective, 2 * span.bound), 1.0):
            return [span]
        early, late = span.domain.copy(), span.domain.copy()
        early.latest[0] = late.earliest[0] = (first + last) / 2
        return [replace(span, domain=part) for part in (early, late)]
