"""The route on a map."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from tdmip.plots.canvas import MOST_LABELS, axes_or_new, plain, stop_name
from tdmip.problem.errors import InputError
from tdmip.problem.instance import Instance


def has_coordinates(instance: Instance) -> bool:
    return all(stop.x is not None and stop.y is not None for stop in instance.stops)


def plot_route(instance: Instance, result: Any, ax: Any = None) -> Any:
    """Draw the routes of a `Result` or an `Evaluation`, and return the axes."""
    if not has_coordinates(instance):
        raise InputError("the stops have no coordinates, so there is no map. Plot the schedule instead.")
    ax = axes_or_new(ax)
    points: Sequence[Any] = [(stop.x, stop.y) for stop in instance.stops]
    few = len(points) <= MOST_LABELS
    for number, route in enumerate(result.routes):
        colour = f"C{number % 10}"
        ax.plot(*zip(*(points[stop] for stop in route), strict=True), color=colour, linewidth=1.3, zorder=1)
        for tail, head in pairwise(route) if few else ():
            (x0, y0), (x1, y1) = points[tail], points[head]
            tip, base = ((x0 + share * (x1 - x0), y0 + share * (y1 - y0)) for share in (0.56, 0.5))
            ax.annotate("", tip, base, arrowprops={"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0})
    ax.scatter(*zip(*points[1:], strict=True), s=22 if few else 6, color="0.2", zorder=2)
    ax.scatter(*points[0], s=70, marker="s", color="C3", zorder=3)
    for stop, point in enumerate(points) if few else ():
        ax.annotate(plain(stop_name(instance, stop)), point, xytext=(4, 4), textcoords="offset points", fontsize=8)
    on_globe = "great circles" in instance.note
    ax.set_aspect(1 / max(math.cos(math.radians(points[0][1])), 0.1) if on_globe else 1, adjustable="datalim")
    ax.margins(0.1)
    ax.locator_params(nbins=5)
    ax.set(xlabel="longitude" if on_globe else "x", ylabel="latitude" if on_globe else "y", title="Route")
    return ax
