"""Random changes that take a tour out of a local optimum."""

from tdmip.compiled import as_int, inline, subroutine
from tdmip.heuristics.ils.descent import Workspace, make_move
from tdmip.heuristics.ils.moves import TURN_RIGHT, Move, spell_out
from tdmip.heuristics.ils.search_data import OUT, SearchData
from tdmip.heuristics.ils.tour import Tour
from tdmip.heuristics.rng import Rng, between, uniform

_MOST_MOVES = 3
_LONGEST_BLOCK = 50
_TRIES = 30


@subroutine
def perturb(data: SearchData, tour: Tour, space: Workspace, rng: Rng) -> int:
    """Make a few moves at stops near each other. Returns the first position that has changed."""
    visits, size = tour.visits, len(tour.visits)
    left, changed = between(rng, as_int(1), as_int(_MOST_MOVES)), size - 1
    here = between(rng, as_int(1), size - 2)
    for _ in range(_TRIES * left):
        tour.work[0] += 15
        move = _random_move(rng, here, size)
        if move.low < 1 or move.high > size - 2 or data.before[visits[move.low].stop, visits[move.high].stop]:
            continue
        if spell_out(data, tour, move, space.order, space.new_position):
            near = data.neighbours[OUT, visits[here].stop, _length(rng, data.neighbours.shape[2]) - 1]
            make_move(tour, space, move)
            left, changed = left - 1, min(changed, move.low)
            if left == 0:
                break
            here = min(tour.position[near], size - 2)
    return changed


@inline
def _random_move(rng: Rng, here: int, size: int) -> Move:
    """A double bridge, a 3-exchange or a reversal, that starts or ends `here`."""
    longest, kind = min(_LONGEST_BLOCK, size // 2), uniform(rng)
    left, right = _length(rng, longest), _length(rng, longest)
    middle = _length(rng, longest) if kind < 0.5 else 0
    span = left + middle + right - 1
    low = here if uniform(rng) < 0.5 else here - span
    return Move(low, low + left - 1, low + left + middle, low + span, TURN_RIGHT * (kind > 0.85))


@inline
def _length(rng: Rng, longest: int) -> int:
    """From 1 to `longest`, with each order of magnitude as likely as the next."""
    return int((longest + 1.0) ** uniform(rng))
