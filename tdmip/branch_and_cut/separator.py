"""Runs the cut families, and keeps their statistics."""

import time
from collections.abc import Sequence

import numpy as np

from tdmip.branch_and_cut.audit import check_cut
from tdmip.branch_and_cut.cut_pool import CutPool, is_violated
from tdmip.preprocessing.root import RootProblem
from tdmip.problem.errors import InputError
from tdmip.problem.tolerances import INTEGRALITY
from tdmip.separation.cut import AnyCut, BucketCut, Cut, CutFamily, Point

_CUTS_PER_ROUND = 40


def is_integral(x: np.ndarray) -> bool:
    return bool(np.abs(x - x.round()).max() <= INTEGRALITY)


class Separator:
    """`families` strengthen the LP. `required` ones define feasibility, and see every integer point."""

    def __init__(self, families: Sequence[CutFamily], required: Sequence[CutFamily], root: RootProblem) -> None:
        self._families, self._ledger, self._audit = list(families), root.ledger, root.audit
        names = {family.name for family in families}
        self._only_required = [family for family in required if family.name not in names]
        self.pool = CutPool()

    def cuts(self, point: Point) -> list[AnyCut]:
        """The most violated cuts from the pool or, if it has none, from the families."""
        statistics = self._ledger.statistics
        with statistics.phase("separation"):
            found: list[tuple[str, AnyCut]] = [("", cut) for cut in self.pool.violated(point.x, point.objective)]
            if not found:
                for family in self._families + (self._only_required if is_integral(point.x) else []):
                    found += [(family.name, cut) for cut in self._violated(family, point)]
            chosen = _strongest(found, point)
        for name in (name for name, _ in chosen if name):
            statistics.families[name].cuts += 1
            statistics.counts["cuts"] += 1
        return [cut for _, cut in chosen]

    def arc_cuts(self, point: Point) -> list[Cut]:
        """`cuts` for another solver, whose points have no flows between buckets."""
        return [cut for cut in self.cuts(point) if isinstance(cut, Cut)]

    def _violated(self, family: CutFamily, point: Point) -> list[AnyCut]:
        record, start = self._ledger.statistics.families[family.name], time.perf_counter()
        proposed = list(family.separate(point) or ())
        for cut in proposed:
            if not isinstance(cut, AnyCut):
                raise InputError(f"the cut family {family.name!r} gave {cut!r}. Yield tdmip.plugins.Cut objects.")
            if self._audit is not None:
                check_cut(self._audit, family.name, cut, point.domain)
        cuts = [cut for cut in proposed if is_violated(cut, point)]
        record.calls += 1
        record.seconds += time.perf_counter() - start
        self._ledger.check()
        return cuts


def _strongest(found: list[tuple[str, AnyCut]], point: Point) -> list[tuple[str, AnyCut]]:
    """Without repeats, by the distance at which they cut off the point."""
    unique: dict[tuple[object, ...], tuple[str, AnyCut]] = {}
    for name, cut in found:
        if isinstance(cut, BucketCut):
            unique.setdefault((cut.sources.tobytes(), cut.targets.tobytes()), (name, cut))
            continue
        key = (cut.tails.tobytes(), cut.heads.tobytes(), cut.weights.tobytes(), cut.at_least, cut.objective_weight)
        unique.setdefault((*key, None if cut.stages is None else cut.stages.tobytes()), (name, cut))

    def depth(entry: tuple[str, AnyCut]) -> float:
        cut = entry[1]
        if isinstance(cut, BucketCut):
            assert point.flow is not None
            return cut.violation(point.flow) / len(point.x)
        return cut.violation(point.x, point.objective, point.y) / float(np.sqrt(cut.weights @ cut.weights + 1.0))

    entries = list(unique.values())
    return entries if len(entries) <= _CUTS_PER_ROUND else sorted(entries, key=depth)[-_CUTS_PER_ROUND:]
