"""Seeded instances with constant travel and no windows."""

import numpy as np

from tdmip import ConstantTravel, Instance, Stop


def city(seed, size, **options):
    """Straight lines between random points."""
    points = np.random.default_rng(seed).uniform(0, 100, (size, 2))
    times = np.linalg.norm(points[:, None] - points, axis=2).round(1)
    return Instance([Stop()] * size, ConstantTravel(times), **options)


def maze(seed, size, **options):
    """Each arc has a random time of its own, which gives a local search many poor optima."""
    times = np.random.default_rng(seed).integers(1, 100, (size, size))
    return Instance([Stop()] * size, ConstantTravel(times), **options)
