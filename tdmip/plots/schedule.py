"""The schedule against its windows, with congestion shaded."""

from itertools import pairwise
from typing import Any

import numpy as np

from tdmip.plots.canvas import MOST_LABELS, axes_or_new, plain, stop_name, time_axis
from tdmip.problem.errors import InputError
from tdmip.problem.instance import Instance
from tdmip.problem.travel import PiecewiseTravel, SpeedTravel, StepTravel

_SAMPLES = 60


def plot_schedule(instance: Instance, result: Any, ax: Any = None) -> Any:
    """Draw the schedule of a `Result` or an `Evaluation`, a line for each visit, and return the axes."""
    visits = [visit for route in result.schedule for visit in route]
    if not visits:
        raise InputError("there is no tour to draw. Solve the instance first.")
    ax = axes_or_new(ax)
    first, last = min(visit.arrival for visit in visits), max(visit.departure for visit in visits)
    margin = 0.04 * (last - first) or 1.0
    first, last = max(first - margin, 0.0), last + margin
    _shade_congestion(instance, first, last, ax)
    spans = [
        (row, window.open, min(window.close, last) - window.open)
        for row, visit in enumerate(visits)
        for window in instance.stops[visit.stop].windows
        if window.open < last
    ]
    if spans:
        rows, opens, widths = zip(*spans, strict=True)
        ax.barh(rows, widths, 0.62, opens, color="#bcd9ee", label="window", zorder=2)
    row = 0
    for route in result.schedule:
        corners = [(time, row + k) for k, visit in enumerate(route) for time in (visit.arrival, visit.departure)]
        ax.plot(*zip(*corners, strict=True), color="0.25", linewidth=1, zorder=3)
        row += len(route)
    phases = {
        "waiting": ("#f2b134", [(v.arrival, v.start) for v in visits]),
        "service": ("C0", [(v.start, v.departure) for v in visits]),
    }
    for label, (colour, times) in phases.items():
        if any(end > start for start, end in times):
            starts, ends = np.array(times).T
            ax.barh(range(len(visits)), ends - starts, 0.4, starts, color=colour, label=label, zorder=4)
    if len(visits) <= MOST_LABELS:
        ax.set_yticks(range(len(visits)), [plain(stop_name(instance, visit.stop)) for visit in visits], fontsize=8)
    ax.set(xlim=(first, last), ylim=(len(visits) - 0.4, -0.6), title="Schedule")
    time_axis(ax.xaxis, instance.clock)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.07), ncols=4, frameon=False, fontsize=8)
    return ax


def _shade_congestion(instance: Instance, first: float, last: float, ax: Any) -> None:
    """The darker, the longer the arcs take on average, compared with the best time of day."""
    travel = instance.travel
    if not isinstance(travel, SpeedTravel | StepTravel | PiecewiseTravel) or not travel.allowed.any():
        return
    if isinstance(travel, PiecewiseTravel):
        starts, arcs = np.linspace(first, last, _SAMPLES, endpoint=False), np.argwhere(travel.allowed)
        arcs = arcs[:: len(arcs) // 200 + 1]
        slowness = np.array([sum(travel.arrival(i, j, time) - time for i, j in arcs) for time in starts])
    elif isinstance(travel, SpeedTravel):
        uses = np.bincount(travel.profile_of_arc[travel.allowed], minlength=len(travel.profiles))
        starts, slowness = travel.periods, uses @ (1 / travel.profiles)
    else:
        starts, slowness = travel.periods, travel.times[travel.allowed].sum(axis=0)
    depths, label = 1 - slowness.min() / slowness.clip(1e-300), "congestion"
    for (start, end), depth in zip(pairwise([min(first, starts[0]), *starts[1:], np.inf]), depths, strict=True):
        if 0.01 < depth < 1 and start < last and end > first:
            ax.axvspan(max(start, first), min(end, last), color="C3", alpha=0.4 * depth, linewidth=0, label=label)
            label = ""
