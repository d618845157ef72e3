"""The first steps of every method on arc functions."""

from collections.abc import Callable
from typing import NoReturn

from tdmip.network.build import build_network
from tdmip.network.schedule import best_schedule
from tdmip.preprocessing.first_tour import offer_first_tour
from tdmip.preprocessing.root import RootProblem
from tdmip.preprocessing.static_bound import StaticBound
from tdmip.problem.errors import InputError, located
from tdmip.problem.replay import Replay, replay_routes
from tdmip.problem.result import StopReason
from tdmip.problem.routes import complete_routes
from tdmip.run.clock import Halt
from tdmip.run.ledger import Ledger

_SLOW_TO_BUILD = 250
_FIRST_WORK, _FIRST_WORK_AN_ARC, _MOST_WORK = 10_000_000, 7, 2_000_000_000
_BYTES_AN_ARC = 30


def start_root(ledger: Ledger) -> RootProblem:
    """Compile the instance, and take in the user's tour, which is returned however short the time is."""
    free = ledger.instance.criterion.has_free_departure
    needs_network = free and ledger.settings.initial is not None
    if not needs_network:
        take_initial(ledger, lambda routes: replay_routes(ledger.instance, routes))
        first_results(ledger)
    try:
        with ledger.statistics.phase("network"):
            check = (lambda: None) if needs_network else ledger.check
            network = build_network(ledger.instance, check, ledger.memory_left)
    except MemoryError as error:
        _bound_without_network(ledger, error)
    if needs_network:
        take_initial(ledger, lambda routes: best_schedule(network, network.tour(routes[0])))
    elif free and ledger.best is not None:  # the first tour left when the depot opened
        ledger.offer(best_schedule(network, network.tour(ledger.best.routes[0])))
    return RootProblem(network, ledger)


def first_results(ledger: Ledger) -> None:
    """A tour and a bound for an instance so large that the time may run out before its method has either."""
    size, settings = len(ledger.instance.stops), ledger.settings
    if size <= _SLOW_TO_BUILD or ledger.instance.vehicles > 1:
        return
    # A side constraint might accept the tour's early departure, and reject the best one that the bounds count on.
    retimed = ledger.instance.criterion.has_free_departure and bool(settings.constraints)
    if settings.warm_start and ledger.best is None and not retimed:
        with ledger.statistics.phase("heuristics"):
            offer_first_tour(ledger)
    if settings.relaxation:
        StaticBound(ledger).advance(_FIRST_WORK + _FIRST_WORK_AN_ARC * size**2)


def _bound_without_network(ledger: Ledger, error: MemoryError) -> NoReturn:
    """Only the bound can still gain, and needs room for a matrix."""
    if ledger.settings.relaxation and ledger.memory_left() > _BYTES_AN_ARC * len(ledger.instance.stops) ** 2:
        try:
            StaticBound(ledger).advance(_MOST_WORK)
        except Halt as halt:
            if halt.reason != StopReason.TIME_LIMIT:
                raise
    raise error


def take_initial(ledger: Ledger, play: Callable[[list[list[int]]], Replay]) -> None:
    if ledger.settings.initial is not None:
        with located("the initial tour"):
            played = play(complete_routes(ledger.instance, ledger.settings.initial))
            if (fault := ledger.fault(played)) is not None:
                raise InputError(f"{fault}. Give a feasible tour, or none.")
        ledger.offer(played)
