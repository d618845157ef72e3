"""Random numbers for kernels: SplitMix64 (Steele, Lea and Flood, 2014) on a state that the caller owns."""

import numpy as np
from numpy.typing import NDArray

from tdmip.compiled import inline

Dice = NDArray[np.uint64]


def new_dice(random: np.random.Generator) -> Dice:
    return random.integers(2**63, size=1, dtype=np.uint64)


@inline
def uniform(dice: Dice) -> float:
    """A number from 0 up to, but not including, 1."""
    dice[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = dice[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return ((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inline
def between(dice: Dice, low: int, high: int) -> int:
    """A whole number from `low` to `high`, both included."""
    return low + int(uniform(dice) * (high - low + 1))
