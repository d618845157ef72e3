"""A constant-time instance in whole numbers, for the peers that need them."""

from typing import NamedTuple

import numpy as np

import tdmip


class Scaled(NamedTuple):
    scale: int
    times: list[list[int]]
    shortest: list[list[int]]
    opens: list[int]
    closes: list[int]


def scaled(instance: tdmip.Instance) -> Scaled:
    """Times the least power of ten, up to 10,000, that makes the data whole."""
    times = np.where(np.eye(len(instance.stops), dtype=bool), 0.0, instance.travel.times)
    windows = np.array([stop.windows[0][:2] for stop in instance.stops])
    numbers = np.append(times, windows)
    fits = (scale for scale in (1, 10, 100, 1000) if np.abs(numbers * scale - (numbers * scale).round()).max() < 1e-6)
    scale = next(fits, 10_000)
    whole = np.rint(times * scale).astype(int)
    shortest = whole.copy()
    for middle in range(len(whole)):
        shortest = np.minimum(shortest, shortest[:, middle, None] + shortest[middle])
    return Scaled(scale, whole.tolist(), shortest.tolist(), *np.rint(windows.T * scale).astype(int).tolist())
