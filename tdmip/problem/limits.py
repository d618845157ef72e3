"""How large an instance may be. Readers check before they allocate."""

from tdmip.problem.errors import InputError

MOST_STOPS = 5_000
MOST_PERIODS = 10_080
"""A week of minutes."""

MOST_BREAKS = 1_000

MOST_ENTRIES = 100_000_000
"""Of a table with a number for each arc and period."""

MOST_NESTING = 20
LARGEST_FILE = 2**29


def check_size(stops: int, periods: int = 1, each_arc: bool = False) -> None:
    if stops > MOST_STOPS:
        raise InputError(f"{stops:,} stops are more than the limit of {MOST_STOPS:,}. Split the problem.")
    if periods > MOST_PERIODS:
        raise InputError(f"{periods:,} periods are more than the limit of {MOST_PERIODS:,}. Use longer periods.")
    if each_arc and stops**2 * periods > MOST_ENTRIES:
        raise InputError(
            f"{stops:,} stops with {periods:,} values an arc are more than the limit of {MOST_ENTRIES:,} values. "
            "Use fewer periods, or speed profiles."
        )
