"""A partition of each stop's window into time buckets."""

from typing import NamedTuple

import numpy as np

from tdmip.problem.checks import Flags, Floats, Ints


class Buckets(NamedTuple):
    """Sorted by stop and then by time. A bucket holds the times from its start to just before the next one's."""

    stop: Ints
    start: Floats
    end: Floats

    @property
    def has_next(self) -> Flags:
        """Whether the same stop has a later bucket."""
        return np.append(self.stop[1:] == self.stop[:-1], False)

    def holding(self, stops: Ints, times: Floats) -> Ints:
        """The bucket of each stop for its time; the nearest, for a time outside the window."""
        found = np.searchsorted(_keys(self.stop, self.start), _keys(stops, times), side="right") - 1
        return np.maximum(found, np.searchsorted(self.stop, stops))

    def split(self, stops: Ints, times: Floats) -> "Buckets":
        """With a border at each of the times that lies inside its stop's window."""
        earliest, latest = self.start[~np.roll(self.has_next, 1)], self.end[~self.has_next]
        return _cut_windows(earliest, latest, np.append(self.stop, stops), np.append(self.start, times))

    def within(self, earliest: Floats, latest: Floats) -> "Buckets":
        """The same borders in narrower windows."""
        return _cut_windows(earliest, latest, self.stop, self.start)


def _cut_windows(earliest: Floats, latest: Floats, stops: Ints, times: Floats) -> Buckets:
    inside = (earliest[stops] < times) & (times < latest[stops])
    keys = np.unique(np.append(_keys(np.arange(len(earliest)), earliest), _keys(stops[inside], times[inside])))
    stop, start = keys.real.astype(np.int64), keys.imag.copy()
    return Buckets(stop, start, np.where(np.append(stop[1:] == stop[:-1], False), np.roll(start, -1), latest[stop]))


def _keys(stops: Ints, times: Floats) -> np.ndarray:
    """Complex numbers sort by their real part first, and round neither part."""
    return stops + 1j * times
