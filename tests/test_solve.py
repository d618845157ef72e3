"""What `solve` promises whatever the method."""

import json
import os
import signal
from dataclasses import replace

import pytest

import tdmip
from tdmip import InputError, Result, Status, Stop, StopReason
from tdmip.problem.replay import replay
from tests.support.instances import CASES, ROOT, hard_instance, line_instance
from tests.support.oracles import assert_proved, feasible_routes

METHODS = ["auto", "ttbf", "lbf", "gvns", "tabu-vns", "annealing"]


@pytest.mark.parametrize("method", METHODS)
def test_the_time_limit_returns_a_replayed_tour_and_a_bound(method):
    instance = hard_instance()
    first = tdmip.solve(instance, "gvns", iteration_limit=1)
    result = tdmip.solve(instance, method, time_limit=0.5, initial=first.routes)
    assert (result.status, result.stop_reason) == (Status.FEASIBLE, StopReason.TIME_LIMIT)
    assert result.bound <= result.objective == replay(instance, result.routes[0]).objective <= first.objective
    assert result.gap == (result.objective - result.bound) / result.objective


def test_no_time_at_all_is_unknown_and_not_infeasible():
    result = tdmip.solve(hard_instance(), time_limit=0)
    assert (result.status, result.stop_reason, result.routes) == (Status.UNKNOWN, StopReason.TIME_LIMIT, [])


@pytest.mark.parametrize(
    ("method", "solver"), [("gvns", "highs"), ("ttbf", "highs"), ("ttbf", "highs-mip"), ("ttbf", "scip")]
)
def test_ctrl_c_returns_the_best_so_far(method, solver):
    handler, sent = signal.getsignal(signal.SIGINT), []

    def interrupt(now):
        if not sent and now.objective and now.seconds > 0.3:
            sent.append(os.kill(os.getpid(), signal.SIGINT))

    instance = hard_instance(14)
    result = tdmip.solve(
        instance, method, solver=solver, progress=interrupt, cuts="none", preprocessing="none", time_limit=300
    )
    assert (result.status, result.stop_reason) == (Status.FEASIBLE, StopReason.INTERRUPTED)
    assert signal.getsignal(signal.SIGINT) is handler


def test_a_loose_gap_is_feasible_and_not_optimal():
    result = tdmip.solve(hard_instance(), gap=0.6)
    assert (result.status, result.stop_reason) == (Status.FEASIBLE, StopReason.GAP)
    assert 0 < result.gap <= 0.6


def test_a_target_stops_at_the_first_tour_that_good():
    result = tdmip.solve(hard_instance(), target=10**6)
    assert (result.status, result.stop_reason) == (Status.FEASIBLE, StopReason.TARGET)


@pytest.mark.parametrize(
    ("method", "limit"),
    [
        ("gvns", {"iteration_limit": 30}),
        ("ttbf", {"node_limit": 15, "relaxation": False}),
        ("labelling", {"node_limit": 9000, "relaxation": False}),
        *((name, {"iteration_limit": 300}) for name in ("tabu-vns", "annealing", "threshold", "rvns")),
    ],
)
def test_the_same_seed_and_limit_give_the_same_result(method, limit):
    instance = hard_instance(22)
    first, second = (tdmip.solve(instance, method, seed=7, **limit) for _ in range(2))
    assert first.stop_reason in (StopReason.ITERATION_LIMIT, StopReason.NODE_LIMIT)
    assert (first.routes, first.bound) == (second.routes, second.bound)


def test_the_history_only_ever_narrows():
    history = tdmip.solve(tdmip.generate(14, seed=2, window_width=300), "ttbf", warm_start=False).history
    objectives = [moment.objective for moment in history if moment.objective is not None]
    assert objectives == sorted(objectives, reverse=True)
    assert [moment.bound for moment in history] == sorted(moment.bound for moment in history)


@pytest.mark.parametrize("method", ["auto", "ttbf"])
def test_a_late_clock_does_not_coarsen_the_proof(method):
    instance, epoch = tdmip.generate(9, seed=5, window_width=300), 1_800_000_000
    stops = [Stop(None, s.service, [(w.open + epoch, w.close + epoch) for w in s.windows]) for s in instance.stops]
    travel = replace(instance.travel, periods=instance.travel.periods + epoch)
    late = tdmip.solve(replace(instance, stops=stops, travel=travel), method, warm_start=False)
    assert late.objective - epoch == pytest.approx(tdmip.solve(instance).objective, abs=1e-2)


@pytest.mark.parametrize("method", METHODS)
def test_one_customer_and_a_cycle_of_precedences(method):
    assert_proved(tdmip.solve(tdmip.Instance([Stop(), Stop()], tdmip.ConstantTravel([[0, 3], [4, 0]])), method), 7)
    assert_proved(tdmip.solve(line_instance(precedences=[(1, 2), (2, 3), (3, 1)]), method), None)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "ttfb"}, "Did you mean 'ttbf'"),
        ({"cuts": "subtours"}, "Did you mean 'subtour'"),
        ({"time_limit": -1}, "time_limit is -1"),
        ({"gap": float("nan")}, "gap is nan"),
        ({"preprocessing": "some"}, "unknown preprocessing level"),
        ({"branching": "best"}, "unknown branching rule"),
        ({"solver": "nosuch"}, "unknown solver 'nosuch'"),
        ({"initial": [0, 1, 2]}, "the initial tour: the route misses stop 3"),
        ({"initial": [2, 1, 3, 4]}, "must come before"),
    ],
)
def test_a_bad_setting_is_named(settings, message):
    with pytest.raises(InputError, match=message):
        tdmip.solve(line_instance(precedences=[(1, 2)]), **settings)


def test_a_missing_solver_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr("tdmip.methods.planning.find_spec", lambda _: None)
    with pytest.raises(InputError, match=r"pip install 'tdmip\[scip\]'"):
        tdmip.solve(line_instance(), solver="scip")


def test_a_method_that_cannot_names_one_that_can():
    with pytest.raises(InputError, match=r"lbf cannot minimise duration. Use labelling"):
        tdmip.solve(line_instance(objective="duration"), "lbf")


def test_a_result_loads_back_from_its_json():
    result = tdmip.solve(tdmip.read(ROOT / "tests" / "cases" / "rush-hour-1.json"), "ttbf", warm_start=False)
    assert Result.from_dict(json.loads(json.dumps(result.to_dict(), allow_nan=False))) == result


def test_latency_counts_the_return_only_if_the_route_returns():
    assert tdmip.solve(line_instance(objective="latency", return_to_depot=False)).objective == 100
    assert tdmip.solve(line_instance(objective="latency")).objective == 180


@pytest.mark.parametrize("method", ["auto", "tabu-vns", "layered"])
def test_an_impossible_route_limit_names_the_stop(method):
    instance = line_instance(objective="latency", vehicles=3, max_route_length=70, limit_includes_return=True)
    result = tdmip.solve(instance, method)
    assert (result.status, result.conflict) == (Status.INFEASIBLE, [4])
    assert "stop 4 ('d') cannot be reached" in result.explanation


def test_a_model_too_large_for_memory_is_not_built():
    travel = tdmip.ConstantTravel(hard_instance(40).travel.distances)
    instance = tdmip.Instance([Stop()] * 41, travel, objective="latency")
    result = tdmip.solve(instance, "layered", memory_limit=1, iteration_limit=10)
    assert (result.status, result.stop_reason, "model" in result.statistics) == ("feasible", "memory_limit", False)
    assert result.bound > 0
    assert "variables" in result.explanation


def test_bound_measures_a_tour_from_elsewhere():
    instance = tdmip.read(CASES / "rush-hour-1.json")
    route, value = max(feasible_routes(instance), key=lambda pair: pair[1])
    result = tdmip.bound(instance, tour=route)
    assert result.statistics["tour_above_optimum"] == pytest.approx(value / 204 - 1, abs=1e-5)
