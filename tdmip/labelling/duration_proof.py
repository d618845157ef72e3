"""Proves a duration by labelling, one span of departure times after another, at doubling effort."""

from functools import partial
from itertools import count

from tdmip.branch_and_cut.driver import give_up_labelling
from tdmip.heuristics.warm_start import WarmStart
from tdmip.labelling.beam import widest_layer
from tdmip.labelling.duration import shortest_tour
from tdmip.preprocessing.domain import Domain
from tdmip.preprocessing.root import RootProblem
from tdmip.relaxation.by_time import Completions
from tdmip.relaxation.spans import Spans

_FIRST_WIDTH = 3000
_WORK_PER_WIDTH = 60
_HEURISTIC_WORK_PER_WIDTH = 20
_TURNS_WITHOUT_RELAXATION = 2
_BYTES_OF_A_PIECE = 100


class DurationProof:
    def __init__(self, root: RootProblem, warm_start: WarmStart) -> None:
        self._root, self._ledger, self._warm_start = root, root.ledger, warm_start

    def run(self) -> None:
        ledger, size, spans = self._ledger, self._root.network.size, Spans(self._root)
        widest = widest_layer(ledger, size, _BYTES_OF_A_PIECE)
        for turn in count():
            width = min(_FIRST_WIDTH << turn, widest)
            relaxed = turn >= _TURNS_WITHOUT_RELAXATION and ledger.settings.relaxation
            with ledger.statistics.phase("labelling"):
                spans.work_on_each(relaxed * _WORK_PER_WIDTH * width * size, partial(self._settle, width))
            if not spans.open:
                return
            self._warm_start.improve(_HEURISTIC_WORK_PER_WIDTH * width * size)
            if _FIRST_WIDTH << turn > 16 * widest:  # narrower spans have had their chance too
                give_up_labelling(ledger, self._warm_start, widest)

    def _settle(self, width: int, domain: Domain, completions: Completions | None) -> float | None:
        root = self._root
        if root.preprocessor.is_large(domain):
            return None
        paths = root.preprocessor.quickest_paths(domain)
        found = shortest_tour(root.network, domain, paths, completions, width, self._ledger)
        if found.tour is not None:
            root.offer(found.tour)
        return found.duration if found.is_exact else None
