"""Drives `tabu-vns`."""

from tdmip.heuristics.driver import Driver, Heuristic
from tdmip.heuristics.tabu_vns.routing_data import new_routing_data
from tdmip.heuristics.tabu_vns.search import TabuVns
from tdmip.network.network import Network
from tdmip.run.ledger import Ledger


class TabuDriver(Driver):
    def __init__(self, ledger: Ledger, network: Network | None = None) -> None:
        super().__init__(ledger)
        instance = ledger.instance
        self._tabu = TabuVns(
            new_routing_data(instance, network), min(instance.vehicles, len(instance.stops) - 1), self._random
        )
        if ledger.best is not None:
            self._tabu.start_from([[stop for stop in route if stop != 0] for route in ledger.best.routes])

    @property
    def work(self) -> int:
        return self._tabu.work

    def _slice(self, work: int, iterations: int) -> int:
        tabu = self._tabu
        cost, before = tabu.cost, tabu.iterations
        tabu.advance(work, iterations)
        end = self._ledger.instance.end
        if tabu.cost < cost and (end == 0 or tabu.routes[0][-1] == end):
            self._ledger.offer_routes(tabu.routes)
        return tabu.iterations - before


TABU_VNS = Heuristic(lambda root, _: TabuDriver(root.ledger, root.network), TabuDriver)
