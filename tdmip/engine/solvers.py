"""Which solver works on a formulation."""

from collections.abc import Callable

from tdmip.engine.highs_mip import HighsMip
from tdmip.engine.mip_loop import solve_by_mip
from tdmip.engine.mip_solver import MipSolver
from tdmip.engine.search import Search
from tdmip.engine.tree import Tree
from tdmip.models.formulation import Formulation


def run_solver(formulation: Formulation, search: Search, between_nodes: Callable[[], None]) -> None:
    ledger, name = search.ledger, search.ledger.settings.solver
    with ledger.statistics.phase("tree"):
        if name != "highs":
            solve_by_mip(formulation, search, _mip_solver(name))
            ledger.explanation = f"the model's numbers are too far apart in size for {name}, so our own tree took over."
        Tree(formulation, search, between_nodes).run()


def _mip_solver(name: str) -> type[MipSolver]:
    if name == "highs-mip":
        return HighsMip
    if name == "scip":
        from tdmip.engine.scip import Scip

        return Scip
    from tdmip.engine.pyomo_solver import PyomoSolver

    return PyomoSolver
