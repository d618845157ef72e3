"""The relaxation and the dynamic programme: never above the optimum, wherever they stop."""

import math
from dataclasses import replace

import numpy as np
import pytest

import tdmip
from tdmip import Status, Stop, StopReason
from tdmip.labelling import duration_proof, makespan_proof, position_proof
from tdmip.labelling.makespan import MakespanLabelling
from tdmip.methods import follow_up
from tdmip.network.build import build_network
from tdmip.network.stages import build_stages
from tdmip.preprocessing.root import RootProblem
from tdmip.relaxation.by_position import PositionRelaxation
from tdmip.relaxation.by_time import TimeRelaxation
from tdmip.relaxation.neighbourhoods import Neighbourhoods
from tdmip.run.clock import Clock, Halt
from tdmip.run.ledger import ModelLedger
from tdmip.run.settings import Settings
from tests.support.instances import CASES, hard_instance, layered_instance, random_instance
from tests.support.oracles import assert_proved, feasible_routes, makespan_by_subsets, optimum


@pytest.fixture
def narrow(monkeypatch):
    """Lets a small instance outgrow the first beams, so that the relaxation and the later rounds must work."""
    for proof in (makespan_proof.MakespanProof, position_proof.PositionProof, duration_proof.DurationProof):
        monkeypatch.setattr(proof, "first_width", 1)


@pytest.mark.parametrize("seed", range(80))
@pytest.mark.parametrize(("objective", "size"), [("makespan", 7), ("duration", 6)])
def test_the_options_in_combination_are_proved(seed, objective, size, narrow):
    instance = random_instance(seed, size, None, objective, 1 + seed % 3, width=100)
    level = ("none", "full")[seed % 5 < 3]
    result = tdmip.solve(instance, "labelling", warm_start=False, preprocessing=level, explain=False)
    assert_proved(result, optimum(instance))


@pytest.mark.parametrize("seed", range(60))
def test_latency_position_costs_and_fleets_are_proved(seed, narrow):
    instance = layered_instance(seed, 7, limit=False)
    result = tdmip.solve(instance, "labelling", warm_start=seed % 4 == 0, relaxation=seed % 5 > 0, explain=False)
    assert_proved(result, optimum(instance))


@pytest.mark.parametrize("seed", range(30))
def test_any_penalties_keep_every_tour_within_the_deadline(seed):
    """In both directions, and with the arcs and windows that the relaxation takes away."""
    instance, random = random_instance(seed, 7, windows=1 + seed % 2, width=150), np.random.default_rng(seed)
    routes, ledger = feasible_routes(instance), ModelLedger(instance, Settings())
    root = RootProblem(build_network(instance), ledger)
    if not routes:
        assert tdmip.solve(instance, explain=False).status == Status.INFEASIBLE
        return
    best = min(value for _, value in routes)
    domain = root.within_cutoff(best + 1e-6)
    relaxation = TimeRelaxation(root.network, domain, ledger)
    relaxation.penalties.centre[1:-1] += random.uniform(-4, 4, 6)
    domain = relaxation.tightened()
    assert ledger.bound <= best + 1e-7
    for tour in (root.network.tour(route) for route, value in routes if value <= best):
        assert domain.arcs[tour[:-1], tour[1:]].all()
    labelling = MakespanLabelling(root.network, domain, root.preprocessor.quickest_paths(domain), ledger)
    for backward in (False, True):
        found = labelling.attempt(backward, 10**6, 1, relaxation.completions)
        assert tdmip.evaluate(instance, root.network.route(found.tour)).objective == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize("seed", range(30))
def test_any_penalties_give_a_valid_bound_by_position(seed):
    instance = layered_instance(seed, 7)
    ledger, best = ModelLedger(instance, Settings()), optimum(instance)
    relaxation = PositionRelaxation(build_stages(instance), ledger)
    relaxation.penalties.centre[1:-1] += np.random.default_rng(seed).uniform(-30, 30, 6)
    relaxation.tighten()
    relaxation.ascend(10**6)
    assert ledger.bound <= (math.inf if best is None else best + 1e-7)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("method", ["labelling", "milp"])
def test_no_bound_exceeds_the_optimum_at_any_stopping_point(seed, method, narrow, monkeypatch):
    instance = tdmip.generate(9, seed=seed, window_width=400) if seed % 2 else layered_instance(seed, 7, limit=False)
    best = makespan_by_subsets(instance) if seed % 2 else optimum(instance)
    method = method if method == "labelling" else "ttbf" if seed % 2 else "layered"
    tdmip.solve(instance, method, node_limit=0)
    for looks in (1, 3, 10, 20, 30, 50, 80, 130, 200, 400):
        left = iter(range(looks))

        def check(_, left=left):
            if next(left, None) is None:
                raise Halt(StopReason.TIME_LIMIT)

        monkeypatch.setattr(Clock, "check", check)
        result = tdmip.solve(instance, method, warm_start=False)
        assert all(moment.bound <= best + 1e-7 for moment in result.history)
        assert result.status != Status.OPTIMAL or result.objective == pytest.approx(best)


@pytest.mark.parametrize("seed", range(6))
def test_labelling_agrees_with_the_bare_milp_beyond_enumeration(seed):
    instance = tdmip.generate(13, seed=seed, window_width=250)
    if seed % 2:
        travel = tdmip.ConstantTravel(instance.travel.distances)
        instance = tdmip.Instance([Stop()] * 14, travel, objective="latency", vehicles=1 + seed // 2)
    milp = tdmip.solve(instance, "layered" if seed % 2 else "ttbf", relaxation=False)
    assert milp.status == Status.OPTIMAL
    assert_proved(tdmip.solve(instance, "labelling", warm_start=False), milp.objective)


def test_past_64_stops_and_on_two_threads(monkeypatch):
    monkeypatch.setattr("tdmip.labelling.beam._CHILDREN_PER_SLICE", 500)
    instance = tdmip.generate(70, seed=2, window_width=120)
    one, two = (tdmip.solve(instance, "labelling", warm_start=False, threads=threads) for threads in (1, 2))
    assert one.statistics["labels"] == two.statistics["labels"] > 0
    assert_proved(two, tdmip.solve(instance, "ttbf").objective)


def test_the_relaxation_shrinks_the_model_and_can_be_switched_off():
    instance = replace(
        hard_instance(16), travel=tdmip.ConstantTravel(hard_instance(16).travel.distances), objective="latency"
    )
    helped, bare = (tdmip.solve(instance, "layered", relaxation=on, node_limit=0) for on in (True, False))
    assert helped.bound > bare.bound
    assert "pricings" not in bare.statistics
    assert helped.statistics.get("model", {"columns": 0})["columns"] < bare.statistics["model"]["columns"]


@pytest.mark.parametrize("method", ["labelling", "ttbf"])
def test_at_the_memory_limit_there_is_a_tour_a_bound_and_a_reason(method):
    result = tdmip.solve(hard_instance(25), method, memory_limit=1, iteration_limit=10)
    assert (result.status, result.stop_reason) == (Status.FEASIBLE, StopReason.MEMORY_LIMIT)
    assert 0 < result.bound < result.objective
    assert "memory limit" in result.explanation


def test_a_neighbourhood_grows_where_a_cycle_appears():
    neighbourhoods, path = Neighbourhoods(np.full((6, 6), np.inf), 0), [0, 1, 2, 3, 1, 5]
    assert neighbourhoods.allows(path)
    assert neighbourhoods.forbid_cycles([(path, 1.0)], 10)
    assert not neighbourhoods.allows(path)


@pytest.mark.parametrize(
    ("case", "method", "second"),
    [
        ("rush-hour-2", "auto", "ttbf"),
        ("rush-hour-2", "lbf", "labelling"),
        ("position-1", "auto", "layered"),
        ("windows-duration-1", "auto", "ttbf"),
        ("precedences-1", "auto", "ttbf under highs-mip"),
        ("no-tour-1", "auto", "ttbf"),
    ],
)
def test_verify_proves_a_result_both_ways(case, method, second):
    assert tdmip.solve(tdmip.read(CASES / f"{case}.json"), method, verify=True).statistics["verified_by"] == second


def test_verify_withdraws_a_proof_that_the_second_method_refutes():
    instance = tdmip.read(CASES / "rush-hour-1.json")
    false_claim = replace(tdmip.solve(instance), objective=300.0, bound=300.0)
    result = follow_up.follow_up(false_claim, instance, Settings(verify=True))
    assert (result.status, result.objective, result.bound) == (Status.FEASIBLE, 204, None)


def test_bound_measures_a_tour_from_elsewhere():
    instance = tdmip.read(CASES / "rush-hour-1.json")
    route, value = max(feasible_routes(instance), key=lambda pair: pair[1])
    result = tdmip.bound(instance, tour=route)
    assert result.statistics["tour_above_optimum"] == pytest.approx(value / 204 - 1, abs=1e-5)
