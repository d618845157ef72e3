"""Random changes that take a tour out of a local optimum."""

from tdmip.compiled import as_int, inline, subroutine
from tdmip.heuristics.ils.descent import Workspace, rearrange
from tdmip.heuristics.ils.moves import TURN_RIGHT, Move, spell_out
from tdmip.heuristics.ils.search_data import IN, OUT, SearchData
from tdmip.heuristics.ils.tour import Tour
from tdmip.heuristics.rng import Rng, between, uniform

_MOST_CHANGES = 3
_CARRY_CHANCE = 0.5
_LONGEST_CHAIN = 10
_LONGEST_BLOCK = 50
_TRIES = 30


@subroutine
def perturb(data: SearchData, tour: Tour, space: Workspace, rng: Rng) -> int:
    """Make a few changes at stops near each other. Returns the first position that has changed."""
    visits, size = tour.visits, len(tour.visits)
    changed, here = size - 1, between(rng, as_int(1), size - 2)
    for _ in range(between(rng, as_int(1), as_int(_MOST_CHANGES))):
        stop = visits[here].stop
        if uniform(rng) < _CARRY_CHANCE:
            low, high = _carry(data, tour, space, rng, here)
        else:
            low, high = _swap_blocks(data, tour, space, rng, here)
        if low < high:
            rearrange(tour, space, low, high)
            changed = min(changed, low)
        near = data.neighbours[OUT, stop, _length(rng, data.neighbours.shape[2]) - 1]
        here = tour.position[near if 0 < near < size - 1 else stop]
    return changed


@inline
def _carry(data: SearchData, tour: Tour, space: Workspace, rng: Rng, here: int) -> tuple[int, int]:
    """Take a chain to a neighbour of its first stop, and with it the stops that it must not pass.

    Fills `space.order` between the two positions that it returns.
    """
    visits, size = tour.visits, len(tour.visits)
    near = data.neighbours[IN, visits[here].stop, between(rng, as_int(0), data.neighbours.shape[2] - 1)]
    last = min(here + _length(rng, as_int(_LONGEST_CHAIN)) - 1, size - 2)
    gap = tour.position[near]
    if near < 0 or here - 1 <= gap <= last:
        return 0, 0
    start, end, direction = (here, gap, 1) if gap > last else (last, gap + 1, -1)
    carried, count, position = space.carried, 0, start
    for source in range(start, end + direction, direction):
        stop, is_carried = visits[source].stop, here <= source <= last
        for index in range(count):
            is_carried |= data.before[carried[index], stop] if direction > 0 else data.before[stop, carried[index]]
        tour.work[0] += 1 + count // 4
        if not is_carried:
            space.order[position] = stop
            position += direction
        elif count == len(carried):
            return 0, 0
        else:
            carried[count] = stop
            count += 1
    for index in range(count):
        space.order[position + direction * index] = carried[index]
    return min(start, end), max(start, end)


@inline
def _swap_blocks(data: SearchData, tour: Tour, space: Workspace, rng: Rng, here: int) -> tuple[int, int]:
    """Spell out a random move that keeps the precedences, if one turns up, and return its ends."""
    visits, size = tour.visits, len(tour.visits)
    for _ in range(_TRIES):
        tour.work[0] += 15
        move = _random_move(rng, here, size)
        if move.low < 1 or move.high > size - 2 or data.before[visits[move.low].stop, visits[move.high].stop]:
            continue
        if spell_out(data, tour, move, space.order, space.new_position):
            return move.low, move.high
    return 0, 0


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
