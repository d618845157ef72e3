"""Proves a makespan by labelling, with the relaxation and the heuristic taking turns at rising effort."""

import math

from tdmip.heuristics.warm_start import WarmStart
from tdmip.labelling.doubling import Proof, Round
from tdmip.labelling.makespan import Attempt, MakespanLabelling
from tdmip.preprocessing.domain import Domain
from tdmip.preprocessing.root import RootProblem
from tdmip.relaxation.by_time import Completions, TimeRelaxation

_WORK_PER_WIDTH = 60
"""The relaxation's work in a round, for each label of the width and each stop: about the labelling's time."""

_HEURISTIC_WORK_PER_WIDTH = 4
_LARGEST_TO_RELAX = 500
_NARROWING = 8
_ROUNDS_BOTH_WAYS = 3
"""After these, only the direction that stayed exact for longer is searched."""


class MakespanProof(Proof):
    first_width = 2000

    def __init__(self, root: RootProblem, warm_start: WarmStart) -> None:
        super().__init__(root.ledger, warm_start)
        self._root = root
        self._relaxation: TimeRelaxation | None = None
        self._backward, self._large = True, False
        self._stride = 0.3

    def _label(self, now: Round) -> bool:
        if self._large:  # a proof is out of reach, so the tour matters most
            self._warm_start.improve(_WORK_PER_WIDTH * now.width * self._size)
            return False
        with self._ledger.statistics.phase("labelling"):
            self._try_to_close(now.width, both_ways=now.number < _ROUNDS_BOTH_WAYS)
            if now.number >= _ROUNDS_BOTH_WAYS:
                self._raise_bound(now.width // 2)
        return False

    def _heuristic_work(self, now: Round) -> int:
        return _HEURISTIC_WORK_PER_WIDTH * now.width * self._size

    def _is_spent(self, now: Round) -> bool:
        return now.number > 0 and (self._relaxation is None or self._relaxation.exhausted)

    @property
    def _completions(self) -> Completions | None:
        return None if self._relaxation is None else self._relaxation.completions

    def _relax(self, now: Round) -> None:
        root = self._root
        self._large = root.preprocessor.is_large(root.domain)
        in_vain = self._large and (self._ledger.best is None or self._size > _LARGEST_TO_RELAX)
        if now.number == 0 or in_vain or not self._ledger.settings.relaxation:
            return
        self._relaxation = relaxation = self._relaxation or TimeRelaxation(root.network, root.domain, self._ledger)
        relaxation.follow(root.domain)
        if not relaxation.exhausted:
            relaxation.ascend(_WORK_PER_WIDTH * now.width * self._size)
            root.narrow(relaxation.tightened())

    def _attempt(self, domain: Domain, backward: bool, width: int) -> Attempt:
        root = self._root
        labelling = MakespanLabelling(root.network, domain, root.preprocessor.quickest_paths(domain), self._ledger)
        return labelling.attempt(backward, width, max(width // _NARROWING, 1), self._completions)

    def _try_to_close(self, width: int, both_ways: bool) -> None:
        """Search for a better tour until none is found. If that search was exact, the ledger halts."""
        root, ledger = self._root, self._ledger
        depths = {}
        for backward in (self._backward, not self._backward)[: 1 + both_ways]:
            improved = True
            while improved:
                domain = root.within_cutoff(ledger.cutoff)
                found = Attempt(None, None, 0) if domain is None else self._attempt(domain, backward, width)
                improved = found.tour is not None and root.offer(found.tour)
                if found.exact_depth is None and (found.tour is None or not backward):
                    ledger.raise_bound(math.inf)
                if improved:
                    self._warm_start.improve(1000 * root.network.size)
            depths[backward] = found.exact_depth or 0
            if found.exact_depth is None:  # its tour is no better when replayed, and only forwards is it the best
                depths[False] = 1
        self._backward = max(depths, key=lambda backward: depths[backward])

    def _raise_bound(self, width: int) -> None:
        """Refute a deadline between the bounds, which takes far fewer labels than the cutoff does."""
        root, ledger = self._root, self._ledger
        spent = 0
        while spent < width * root.network.size // 4:
            deadline = ledger.bound + self._stride * (root.domain.latest[-1] - ledger.bound)
            domain = root.within_cutoff(deadline)
            found = Attempt(None, None, 0) if domain is None else self._attempt(domain, self._backward, width)
            spent += found.labels + width
            if found.tour is not None:
                root.offer(found.tour)
                self._try_to_close(width, both_ways=False)
                return
            if found.exact_depth is not None:
                self._stride = max(self._stride * 0.6, 0.1)
                return
            ledger.raise_bound(deadline)
