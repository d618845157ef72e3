"""The property tests of test_magnitudes.py, for as long as one likes: python -m tests.sweep FIRST_SEED LAST_SEED"""

import sys
from collections import Counter

from tests.support.magnitudes import CHANGES, SHAPES, trial


def main(first, last):
    counts = Counter()
    for seed in range(first, last + 1):
        for shape in SHAPES:
            for change in CHANGES:
                for settings, fault in trial(seed, shape, change, size=4 + seed % 3, solves=4):
                    counts.update(["solves", settings["method"], settings.get("solver", "highs")])
                    if fault is not None:
                        counts["faults"] += 1
                        print(seed, shape, repr(change), settings, fault, flush=True)
    print(dict(counts))
    return counts["faults"] > 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
