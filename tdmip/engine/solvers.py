"""Which solver works on a formulation."""

from collections.abc import Callable

from tdmip.engine.highs_mip import HighsMip
from tdmip.engine.mip_loop import solve_by_mip
from tdmip.engine.search import Search
from tdmip.engine.tree import Tree
from tdmip.models.formulation import Formulation


def run_solver(formulation: Formulation, search: Search, between_nodes: Callable[[], None]) -> None:
    with search.ledger.statistics.phase("tree"):
        _run(formulation, search, between_nodes)


def _run(formulation: Formulation, search: Search, between_nodes: Callable[[], None]) -> None:
    name = search.ledger.settings.solver
    if name == "highs":
        Tree(formulation, search, between_nodes).run()
    elif name == "highs-mip":
        solve_by_mip(formulation, search, HighsMip)
    elif name == "scip":
        from tdmip.engine.scip import Scip

        solve_by_mip(formulation, search, Scip)
    else:
        from tdmip.engine.pyomo_solver import PyomoSolver

        solve_by_mip(formulation, search, PyomoSolver)
