"""The distance objective: where the distances come from, and that the rush hour still decides what is on time."""

from dataclasses import replace

import pytest

import tdmip
from tdmip import ConstantTravel, InputError, Instance, SpeedTravel, StepTravel, Stop
from tests.support.instances import ROOT

ROADS = [[0, 10, 14], [10, 0, 10], [15, 10, 0]]
PLACES = [Stop(x=0, y=0), Stop(x=3, y=0), Stop(x=3, y=4)]
STEPS = StepTravel([0], [[[7]] * 3] * 3)


@pytest.mark.parametrize(
    ("travel", "distances", "length"),
    [
        (SpeedTravel(ROADS, [0], [[2]], [[0] * 3] * 3), None, 34),
        (SpeedTravel(ROADS, [0], [[2]], [[0] * 3] * 3), [[0, 1, 9], [9, 0, 1], [1, 9, 0]], 3),
        (ConstantTravel(ROADS), None, 34),
        (STEPS, ROADS, 34),
        (STEPS, None, 12),
    ],
)
def test_each_source_of_distances(tmp_path, travel, distances, length):
    tdmip.write(Instance(PLACES, travel, objective="distance", distances=distances), tmp_path / "day.json")
    assert tdmip.solve(tdmip.read(tmp_path / "day.json")).objective == length


@pytest.mark.parametrize("method", ["auto", "ttbf", "lbf", "gvns", "annealing"])
def test_the_rush_hour_rules_out_the_shortest_tour(method):
    stops = [Stop(), Stop(windows=[(0, 25)]), Stop()]
    free = Instance(stops, SpeedTravel(ROADS, [0, 14], [[1, 1]], [[0] * 3] * 3), objective="distance")
    jammed = replace(free, travel=replace(free.travel, profiles=[[1, 0.5]]))
    assert [tdmip.solve(day, method, iteration_limit=99).objective for day in (free, jammed)] == [34, 35]


def test_a_table_of_places_gives_kilometres_whatever_the_speed(cli):
    slow, fast = (tdmip.read(ROOT / "data" / "stops.csv", speed=speed, objective="distance") for speed in (25, 50))
    route = tdmip.solve(slow).routes
    assert 10 < tdmip.evaluate(slow, route).objective == tdmip.evaluate(fast, route).objective < 100
    assert "minutes" not in cli("solve", ROOT / "data" / "stops.csv", "--speed", 25, "--objective", "distance").out


@pytest.mark.parametrize(
    ("distances", "message"),
    [(None, "needs distances"), (ROADS[:2], "distances has 2 entries"), ([[0, None, 1], *ROADS[1:]], r"\[0\]\[1\]")],
)
def test_missing_distances_are_named(distances, message):
    with pytest.raises(InputError, match=message):
        Instance([Stop()] * 3, STEPS, objective="distance", distances=distances)
