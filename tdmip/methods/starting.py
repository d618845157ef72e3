"""The first steps of every method on arc functions."""

from tdmip.engine.search import Search
from tdmip.network.build import build_network
from tdmip.network.schedule import best_schedule
from tdmip.problem import checks
from tdmip.problem.errors import InputError, located
from tdmip.problem.replay import complete_route
from tdmip.run.ledger import Ledger


def start_search(ledger: Ledger) -> Search:
    """Compile the instance, and take in the user's tour."""
    with ledger.statistics.phase("network"):
        # The user's tour is returned however short the time is.
        check = ledger.check if ledger.settings.initial is None else lambda: None
        search = Search(build_network(ledger.instance, check), ledger)
    if ledger.settings.initial is not None:
        with located("the initial tour"):
            _offer_initial(search)
    return search


def _offer_initial(search: Search) -> None:
    ledger = search.ledger
    given = checks.items(ledger.settings.initial, "initial")
    routes = given if len(given) > 0 and checks.is_list(given[0]) else [given]
    if len(routes) != 1:
        raise InputError(f"it has {len(routes)} routes, and there is one vehicle. Give one route.")
    played = best_schedule(search.network, search.network.tour(complete_route(ledger.instance, routes[0])))
    if played.violations or not ledger.allows(played):
        fault = played.violations[0] if played.violations else "a side constraint rejects it"
        raise InputError(f"{fault}. Give a feasible tour, or none.")
    ledger.offer(played)
