"""`milp` takes a formulation for every instance, and never labelling."""

from dataclasses import replace

import pytest

import tdmip
from tests.support.cities import city
from tests.support.instances import layered_instance
from tests.support.oracles import assert_proved, optimum

RUSH_HOURS = tdmip.generate(5, seed=2, window_width=250)


@pytest.mark.parametrize(
    ("instance", "solver", "method"),
    [
        (RUSH_HOURS, "highs", "time-buckets"),
        (RUSH_HOURS, "highs-mip", "ttbf"),
        (replace(RUSH_HOURS, objective="latency"), "highs", "time-buckets"),
        (city(1, 6), "highs", "lbf"),
        (city(1, 6), "appsi_highs", "ttbf"),
        (city(1, 6, objective="latency"), "highs", "layered"),
        (layered_instance(1, 5), "highs", "layered"),
        (layered_instance(2, 5), "highs", "layered"),
    ],
)
def test_it_takes_the_formulation_that_suits_the_instance(instance, solver, method):
    result = tdmip.solve(instance, "milp", solver=solver, warm_start=False, relaxation=False, explain=False)
    assert_proved(result, optimum(instance))
    assert (result.method, result.statistics.get("labels", 0)) == (method, 0)


def test_its_model_can_be_exported():
    assert tdmip.build_model(replace(RUSH_HOURS, objective="latency"), "milp").doc == "time-buckets: a complete model."


def test_auto_takes_it_for_latency_where_it_cannot_label():
    instance = replace(RUSH_HOURS, objective="latency")
    result = tdmip.solve(instance, constraints=[lambda *_: True], explain=False)
    assert_proved(result, optimum(instance))
    assert result.method == "time-buckets"
