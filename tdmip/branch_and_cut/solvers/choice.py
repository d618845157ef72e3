"""Which solver works on a formulation."""

from collections.abc import Callable

from tdmip.branch_and_cut.solvers.highs_mip import HighsMip
from tdmip.branch_and_cut.solvers.mip_loop import solve_by_mip
from tdmip.branch_and_cut.solvers.mip_solver import MipSolver
from tdmip.branch_and_cut.tree import Tree
from tdmip.models.formulation import Formulation
from tdmip.preprocessing.root import RootProblem


def run_solver(formulation: Formulation, root: RootProblem, between_nodes: Callable[[], None]) -> None:
    ledger, name = root.ledger, root.ledger.settings.solver
    with ledger.statistics.phase("tree"):
        if name != "highs":
            solve_by_mip(formulation, root, _mip_solver(name))
            ledger.explanation = f"the model's numbers are too far apart in size for {name}, so our own tree took over."
        Tree(formulation, root, between_nodes).run()


def _mip_solver(name: str) -> type[MipSolver]:
    if name == "highs-mip":
        return HighsMip
    if name == "scip":
        from tdmip.branch_and_cut.solvers.scip import Scip

        return Scip
    from tdmip.branch_and_cut.solvers.pyomo_solver import PyomoSolver

    return PyomoSolver
