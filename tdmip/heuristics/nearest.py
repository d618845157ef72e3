"""Neighbour lists, without sorting whole rows."""

import numpy as np

from tdmip.problem.checks import Floats, Ints


def nearest(lengths: Floats, count: int) -> Ints:
    """The columns of each row's `count` least entries, the least first, and -1 for an infinite one.

    Ties go to the lower number, since numpy's partition breaks them differently on each CPU.
    """
    if count <= 0:
        return np.empty((len(lengths), 0), dtype=np.int64)
    most = np.partition(lengths, count - 1, axis=1)[:, count - 1 : count]
    shorter, tied = lengths < most, lengths == most
    taken = shorter | (tied & (tied.cumsum(axis=1) <= count - shorter.sum(axis=1, keepdims=True)))
    stops, lengths = np.nonzero(taken)[1].reshape(-1, count), lengths[taken].reshape(-1, count)
    return np.take_along_axis(np.where(lengths < np.inf, stops, -1), lengths.argsort(axis=1, kind="stable"), axis=1)
