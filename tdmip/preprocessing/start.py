"""The first steps of every method on arc functions."""

from collections.abc import Callable

import numpy as np

from tdmip.network.build import build_network
from tdmip.network.horizon import slowest_times
from tdmip.network.schedule import best_schedule
from tdmip.preprocessing.root import RootProblem
from tdmip.problem.errors import InputError, located
from tdmip.problem.replay import Replay, replay_routes
from tdmip.problem.routes import complete_routes
from tdmip.run.ledger import Ledger

_SLOW_TO_COMPILE = 250


def start_root(ledger: Ledger) -> RootProblem:
    """Compile the instance, and take in the user's tour, which is returned however short the time is."""
    needs_network = ledger.instance.criterion.has_free_departure and ledger.settings.initial is not None
    if not needs_network:
        take_initial(ledger, lambda routes: replay_routes(ledger.instance, routes))
    if len(ledger.instance.stops) > _SLOW_TO_COMPILE and ledger.settings.warm_start:
        _offer_plain_tour(ledger)
    with ledger.statistics.phase("network"):
        check = (lambda: None) if needs_network else ledger.check
        network = build_network(ledger.instance, check, ledger.memory_left)
    if needs_network:
        take_initial(ledger, lambda routes: best_schedule(network, network.tour(routes[0])))
    return RootProblem(network, ledger)


def _offer_plain_tour(ledger: Ledger) -> None:
    """The stops by deadline and then by nearness, so that even a solve too short for more may return a tour."""
    instance = ledger.instance
    closes = np.array([slots[-1].last for slots in instance.slots])
    apart, left, route = slowest_times(instance.travel), np.ones(len(closes), dtype=bool), [0]
    left[[0, instance.end]] = False
    while left.any():
        urgent = np.flatnonzero(left & (closes == closes[left].min()))
        route.append(int(urgent[apart[route[-1], urgent].argmin()]))
        left[route[-1]] = False
    ledger.offer_routes([route + ([instance.end] if instance.end else [])])


def take_initial(ledger: Ledger, play: Callable[[list[list[int]]], Replay]) -> None:
    if ledger.settings.initial is not None:
        with located("the initial tour"):
            played = play(complete_routes(ledger.instance, ledger.settings.initial))
            if (fault := ledger.fault(played)) is not None:
                raise InputError(f"{fault}. Give a feasible tour, or none.")
        ledger.offer(played)
