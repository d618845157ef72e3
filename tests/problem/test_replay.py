"""The plain replay, against hand-computed schedules and against trying every whole time."""

import math

import numpy as np
import pytest

from tdmip import ConstantTravel, InputError, Instance, PiecewiseTravel, SpeedTravel, StepTravel, Stop
from tdmip.problem.replay import replay
from tdmip.problem.routes import complete_routes
from tests.support.instances import line_instance, random_instance
from tests.support.oracles import all_routes, end_by_ticks


def test_speed_changes_in_mid_trip():
    travel = SpeedTravel([[0, 30], [30, 0]], [0, 10, 20], [[1, 0.5, 3]], [[0, 0], [0, 0]])
    assert travel.arrival(0, 1, 0) == 25
    assert travel.arrival(0, 1, 100) == 110


def test_piecewise_travel_is_constant_outside_its_points():
    travel = PiecewiseTravel([[None, [[10, 4], [20, 8]]], [[[0, 1]], None]])
    assert [travel.arrival(0, 1, time) for time in (0, 15, 50)] == [4, 21, 58]


def test_a_departure_on_a_boundary_takes_the_smaller_time():
    travel = StepTravel([0, 10, 20], [[None, [9, 3, 7]], [[1, 1, 1], None]])
    assert [travel.arrival(0, 1, time) - time for time in (9, 10, 20, 21)] == [9, 3, 3, 7]


def test_an_early_vehicle_waits_and_then_serves():
    stops = [Stop(windows=[(5, 100)]), Stop("a", service=4, windows=[(30, 40)])]
    played = replay(Instance(stops, ConstantTravel([[0, 10], [12, 0]])), [0, 1, 0])
    visit = played.visits[1]
    assert (visit.arrival, visit.wait, visit.start, visit.departure, played.objective) == (15, 15, 30, 34, 46)


def test_rounding_noise_does_not_make_a_vehicle_late():
    stops = [Stop(), Stop(windows=[(0, 0.1)]), Stop(windows=[(0, 0.3)])]
    travel = ConstantTravel([[0, 0.1, 9], [9, 0, 0.2], [1, 9, 0]])
    assert replay(Instance(stops, travel), [0, 1, 2, 0]).violations == ()


def test_every_violation_is_named_with_its_size():
    stops = [Stop(windows=[(0, 12)]), Stop("a", windows=[(0, 7)]), Stop("b")]
    instance = Instance(stops, ConstantTravel([[0, 10, 1], [1, 0, None], [5, 1, 0]]), precedences=[(2, 1)])
    assert replay(instance, [0, 1, 2, 0]).violations == (
        "stop 2 ('b') must come before stop 1 ('a')",
        "stop 1 ('a') is served 3 too late",
        "the arc from stop 1 ('a') to stop 2 ('b') is forbidden",
        "the vehicle is back 3 after the depot closes",
    )


@pytest.mark.parametrize("seed", range(40))
def test_makespan_equals_trying_every_whole_time(seed):
    instance = random_instance(seed, 4, ("constant", "steps")[seed % 2], windows=3)
    for route in all_routes(instance):
        played = replay(instance, route)
        if any("must come before" in violation for violation in played.violations):
            continue
        expected = min(end_by_ticks(instance, route, departure, 100) for departure in range(80))
        assert (math.inf if played.violations else played.objective) == expected


@pytest.mark.parametrize("stops", [[2, 1, 4, 3], [0, 2, 1, 4, 3], [0, 2, 1, 4, 3, 0]])
def test_the_depot_may_be_left_out_of_a_route(stops):
    assert complete_routes(line_instance(), stops) == [[0, 2, 1, 4, 3, 0]]


@pytest.mark.parametrize(("stops", "fault"), [([1, 2, 3], "misses stop 4"), ([1, 1, 2, 3, 4], "repeats stop 1")])
def test_an_incomplete_route_is_refused(stops, fault):
    with pytest.raises(InputError, match=fault):
        complete_routes(line_instance(), stops)


@pytest.mark.parametrize("entry", [7, math.inf, -1, math.nan, 1e15, [math.inf] * 2])
def test_an_array_of_period_times_is_checked_like_lists(entry):
    times = np.arange(18.0).reshape(3, 3, 2)
    times[1, 1], times[0, 2, : np.size(entry)] = math.nan, entry

    def outcome(given):
        try:
            return StepTravel([0, 10], given).times.tolist()
        except InputError as error:
            return str(error)

    assert outcome(times) == outcome(times.tolist())
    assert isinstance(outcome(times), list) == (entry in (7, [math.inf] * 2))
