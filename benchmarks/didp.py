"""The TSPTW for makespan or travel time in didppy, solved by complete anytime beam search (Kuroiwa and Beck, 2023).

The model has time as a resource for dominance, shortest paths to refute states, and dual bounds from the
cheapest arcs into and out of each stop. Makespan has a third, from the latest opening.
"""

import time

import didppy as dp
import numpy as np
from whole_numbers import scaled

import tdmip


def run(instance: tdmip.Instance, seconds: float) -> tuple[bool, float, float | None]:
    start = time.perf_counter()
    data, counts_waiting = scaled(instance), instance.objective == "makespan"
    size, opens, closes = len(data.times), data.opens, data.closes
    model = dp.Model()
    stop = model.add_object_type(number=size)
    left = model.add_set_var(object_type=stop, target=list(range(1, size)))
    here = model.add_element_var(object_type=stop, target=0)
    now = model.add_int_resource_var(target=opens[0], less_is_better=True)
    times, shortest = model.add_int_table(data.times), model.add_int_table(data.shortest)
    for j in range(1, size):
        ready = dp.max(now + times[here, j], opens[j])
        model.add_transition(
            dp.Transition(
                name=str(j),
                cost=(ready - now if counts_waiting else times[here, j]) + dp.IntExpr.state_cost(),
                preconditions=[left.contains(j), now + times[here, j] <= closes[j]],
                effects=[(left, left.remove(j)), (here, j), (now, ready)],
            )
        )
        model.add_state_constr(~left.contains(j) | (now + shortest[here, j] <= closes[j]))
    model.add_base_case([left.is_empty(), now + times[here, 0] <= closes[0]], cost=times[here, 0])
    apart = np.array(data.times) + np.diag([2**28] * size)
    cheapest_in, cheapest_out = (model.add_int_table(apart.min(axis=axis).tolist()) for axis in (0, 1))
    model.add_dual_bound(cheapest_in[left] + cheapest_in[0])
    model.add_dual_bound(cheapest_out[left] + cheapest_out[here])
    if counts_waiting:
        last_return = model.add_int_table([0, *(opens[j] + data.shortest[j][0] for j in range(1, size))])
        model.add_dual_bound(left.is_empty().if_then_else(0, last_return.max(left) - now))
    solution = dp.CABS(model, time_limit=seconds, quiet=True).search()
    value = None if solution.cost is None else (solution.cost + counts_waiting * opens[0]) / data.scale
    return solution.is_optimal or solution.is_infeasible, time.perf_counter() - start, value
