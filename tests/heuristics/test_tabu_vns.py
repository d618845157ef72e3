"""`tabu-vns`: its constant-time moves against the replay, and its results against enumeration."""

from dataclasses import replace

import numpy as np
import pytest
from numba import njit

import tdmip
from tdmip import Status, Stop
from tdmip.heuristics.rng import new_rng
from tdmip.heuristics.tabu_vns.construction import insert_all
from tdmip.heuristics.tabu_vns.fleet import STATIC, new_fleet, price_move, quick_change, spell_out
from tdmip.heuristics.tabu_vns.neighbourhoods import NEIGHBOURHOODS, list_moves, most_moves, move_at
from tdmip.heuristics.tabu_vns.routing_data import new_routing_data
from tests.support.instances import hard_instance, layered_instance, line_instance
from tests.support.oracles import optimum


@njit
def listed(data, fleet, neighbourhood, stop, moves):
    return list_moves(data, fleet, neighbourhood, stop, moves)


@njit
def priced(data, fleet, moves, index, drafts):
    move = move_at(moves, index)
    return (quick_change(data, fleet, move), price_move(data, fleet, move, drafts)[0], spell_out(fleet, move, drafts))


@pytest.mark.parametrize("seed", range(9))
def test_each_listed_move_is_priced_as_the_replay_prices_it(seed):
    instance, random = layered_instance(seed, 9), np.random.default_rng(seed)
    if isinstance(instance.travel, tdmip.ConstantTravel):
        instance = replace(instance, travel=tdmip.ConstantTravel(random.uniform(1, 30, (9, 9))), end=0)
    else:
        instance = replace(instance, travel=tdmip.PositionTravel(random.uniform(1, 30, (9, 9, 9))), end=0)
    data, fleet = new_routing_data(instance), new_fleet(10, instance.vehicles)
    insert_all(data, fleet, np.arange(1, 9), new_rng(random))
    routes = [stops[1 : size + 1].tolist() for stops, size in zip(fleet.stops, fleet.sizes, strict=True)]
    before = tdmip.evaluate(instance, routes).objective
    assert fleet.costs.sum() == pytest.approx(before)
    moves = np.zeros((most_moves(data.near.shape[1], instance.vehicles), 8), dtype=np.int64)
    drafts = np.zeros((2, 10), dtype=np.int64)
    for neighbourhood in range(NEIGHBOURHOODS):
        for stop in (1, 4, 7):
            for index in range(listed(data, fleet, neighbourhood, stop, moves)):
                quick, slow, sizes = priced(data, fleet, moves, index, drafts)
                changed = list(routes)
                for route, draft, size in zip(moves[index, [0, 4]], drafts, sizes, strict=True):
                    changed[route] = draft[1 : size + 1].tolist() if size >= 0 else changed[route]
                assert slow == pytest.approx(tdmip.evaluate(instance, changed).objective - before, abs=1e-9)
                assert data.kind != STATIC or quick == pytest.approx(slow, abs=1e-9)


@pytest.mark.parametrize("seed", range(45))
def test_it_finds_the_optimum_and_never_breaks_a_limit(seed):
    instance = layered_instance(seed, 7)
    best, result = optimum(instance), tdmip.solve(instance, "tabu-vns", iteration_limit=1500, explain=False)
    assert result.objective == (None if best is None else pytest.approx(best))


def test_it_minimises_a_time_dependent_makespan():
    instance = hard_instance(12)
    assert tdmip.solve(instance, "tabu-vns", iteration_limit=500).objective == pytest.approx(
        tdmip.solve(instance).objective
    )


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
