"""Performance profiles."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

from tdmip.plots.canvas import plain


def draw_profile(profile: Mapping[str, Sequence[tuple[float, float]]], ax: Any) -> None:
    widest = 1.5 * max((steps[-1][0] for steps in profile.values() if steps), default=2.0)
    lines = []
    for steps, style in zip(profile.values(), cycle(("-", "--", "-.", ":")), strict=False):
        factors, shares = zip((1.0, 0.0), *steps, strict=True)
        lines += ax.step([*factors, widest], [*shares, shares[-1]], style, where="post")
    ax.set_xscale("log")
    ax.set(xlim=(1, widest), ylim=(0, 1.02), xlabel="time, as a multiple of the fastest", ylabel="share solved")
    ax.legend(lines, [plain(label) for label in profile], loc="lower right")
