"""Every formulation under every installed solver, against enumeration."""

from functools import cache

import pytest

import tdmip
from tdmip.experiments.reference import read_table
from tdmip.methods.table import FORMULATION_NAMES
from tests.support.instances import CASES, layered_instance, random_instance
from tests.support.oracles import assert_proved, optimum

SOLVERS = ["highs", "highs-mip", "scip", "appsi_highs", "cbc", "glpk", "gurobi", "cplex", "xpress"]
OBJECTIVES = {
    "ttbf": ["makespan", "duration", "travel_time", "latency", "distance"],
    "ttbf-paper": ["makespan", "duration", "travel_time", "latency"],
    "layered": ["layered"],
    "lbf": ["makespan", "travel_time", "distance"],
    "lbf-paper": ["makespan", "travel_time"],
}


@cache
def solved(seed, size, objective):
    by_position = objective == "layered"
    instance = (
        layered_instance(seed, size) if by_position else random_instance(seed, size, None, objective, 1 + seed % 3)
    )
    return instance, optimum(instance)


def test_the_contract_covers_every_formulation():
    assert set(OBJECTIVES) == set(FORMULATION_NAMES)


@pytest.mark.parametrize("warm_start", [False, True])
@pytest.mark.parametrize(
    ("method", "solver"), [(m, s) for m in OBJECTIVES for s in SOLVERS if not m.startswith("lbf") or s in SOLVERS[:3]]
)
def test_the_model_and_its_solver_prove_the_optimum(monkeypatch, method, solver, warm_start):
    if method == "layered":  # at this size our root LP would leave the solver nothing to do
        monkeypatch.setattr("tdmip.branch_and_cut.solvers.mip_loop._root_cuts", lambda *_: [])
    runs = 0
    for seed in range(3 if method == "layered" and solver != "highs" else 8):
        objectives = OBJECTIVES[method]
        instance, best = solved(seed + 8 * warm_start, 5, objectives[seed % len(objectives)])
        try:
            result = tdmip.solve(
                instance, method, solver=solver, warm_start=warm_start, preprocessing="none", explain=False
            )
        except tdmip.InputError as error:
            if "is not installed" not in str(error):
                raise
            pytest.skip(str(error))
        assert_proved(result, best)
        runs += result.statistics.get("mip_solves", 0)
    assert runs > 0 or solver == "highs"


@pytest.mark.parametrize("level", ["none", "paper", "full"])
@pytest.mark.parametrize(
    ("method", "objective"), [(m, o) for m in OBJECTIVES if "paper" not in m for o in OBJECTIVES[m]]
)
def test_our_tree_proves_the_options_in_combination(method, objective, level):
    for seed in range(100, 124):
        instance, best = solved(seed, 6, objective)
        assert_proved(tdmip.solve(instance, method, warm_start=seed % 5 == 0, preprocessing=level, explain=False), best)


@pytest.mark.parametrize("settings", [{}, {"warm_start": False}, {"warm_start": False, "preprocessing": "none"}])
@pytest.mark.parametrize("case", read_table(CASES / "reference.csv"), ids=lambda case: case.name)
def test_the_cases_that_fix_the_format(case, settings):
    instance = tdmip.read(case.path)
    for method in ("auto", "layered" if instance.is_layered else "ttbf"):
        assert_proved(tdmip.solve(instance, method, explain=False, **settings), case.value)


@pytest.mark.parametrize("solver", SOLVERS[:4])
def test_pieces_that_are_mere_slivers_do_not_make_a_solver_call_the_model_infeasible(solver):
    instance = random_instance(1895, 6, None, "duration", 2, width=120)
    assert_proved(
        tdmip.solve(instance, "ttbf", solver=solver, warm_start=False, preprocessing="none"), optimum(instance)
    )
