"""Labels for the points of a map that keep clear of each other."""

from collections.abc import Sequence
from typing import Any

import numpy as np

_SIZE = 8
_LETTER, _LINE, _MARKER = 0.62 * _SIZE, 1.2 * _SIZE, 3.0
"""In points, as all lengths here."""

_GAPS = (3.0, 10.0, 18.0, 28.0, 40.0, 55.0)
_DIRECTIONS = np.exp(1j * np.pi / 8 * np.array([2, 6, 14, 10, 0, 4, 8, 12, 1, 3, 5, 7, 9, 11, 13, 15]))


def place_labels(ax: Any, points: Sequence[Any], texts: Sequence[str]) -> None:
    """Each goes to the nearest free place, with a line to its point if that is not beside it."""
    ax.figure.draw_without_rendering()  # settles the layout, on which the places depend
    scale = 72 / ax.figure.dpi
    places, frame = ax.transData.transform(points) * scale, ax.bbox.get_points() * scale
    centres, halves = places.copy(), np.full(places.shape, _MARKER)
    crowding = (np.abs(places[:, None] - places).max(axis=2) < 2 * _LINE).sum(axis=1)
    for index in np.argsort(-crowding, kind="stable").tolist():
        half = np.array([_LETTER * len(texts[index]) + 2, _LINE]) / 2
        directions = np.column_stack((_DIRECTIONS.real, _DIRECTIONS.imag))
        to_edge = (half / np.abs(directions).clip(1e-9)).min(axis=1, keepdims=True)
        offsets = np.vstack([directions * (to_edge + gap + 1.5) for gap in _GAPS])
        options = places[index] + offsets
        overlap = (half + halves - np.abs(options[:, None] - centres)).clip(0).prod(axis=2).sum(axis=1)
        outside = np.maximum(frame[0] - options + half, options + half - frame[1]).clip(0).sum(axis=1)
        best = int((overlap + _LINE * outside).argmin())
        centres, halves = np.vstack((centres, options[best])), np.vstack((halves, half))
        line = {"arrowstyle": "-", "color": "0.5", "linewidth": 0.5, "shrinkA": 0, "shrinkB": 1}
        label = ax.annotate(
            texts[index],
            points[index],
            tuple(offsets[best]),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=_SIZE,
            bbox={"boxstyle": "square,pad=0.05", "facecolor": "white", "edgecolor": "none", "alpha": 0.75},
            arrowprops=line if best >= len(_DIRECTIONS) else None,
            zorder=4,
        )
        label.set_in_layout(False)
