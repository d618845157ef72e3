"""A clock that runs slowly when arcs are slow, and the arcs' least lengths on it.

On any clock that never runs backwards, the arcs of a tour add up to the reading at its end less that at its start.
So the shortest path on the least lengths bounds the tour, whatever the clock. A good one loses little to the rush
hour. It also runs slowly while few stops are open, so that it counts the work that must be done at other times.
"""

from typing import Any, NamedTuple

import numpy as np

from tdmip.compiled import as_int, inline, kernel
from tdmip.network.functions import END, SLOPE, START, VALUE, ArcFunctions, piece_at
from tdmip.problem.checks import Floats, Ints
from tdmip.problem.tolerances import TIME_ABSOLUTE, TIME_RELATIVE


class TrafficClock(NamedTuple):
    """From each of the `starts`, at which it shows `readings`, it runs at one of the `rates`."""

    starts: Floats
    rates: Floats
    readings: Floats

    def reading(self, time: Any) -> Any:
        period = np.searchsorted(self.starts[1:], time, side="right")
        return self.readings[period] + self.rates[period] * (time - self.starts[period])

    def time(self, reading: Any) -> Any:
        period = np.searchsorted(self.readings[1:], reading, side="right")
        return self.starts[period] + (reading - self.readings[period]) / self.rates[period]

    def shortest_span(self, length: float, departures: Floats, ends: Floats) -> tuple[float, float]:
        """The departure and the end, within their windows, that are closest together and `length` apart on it."""
        last = min(departures[1], self.time(self.reading(ends[1]) - length))
        bends = np.concatenate((self.starts, self.time(np.append(self.readings, self.reading(ends[0])) - length)))
        leaving = np.append(bends, departures).clip(departures[0], max(last, departures[0]))
        ending = np.maximum(self.time(self.reading(leaving) + length), ends[0])
        best = (ending - leaving).argmin()
        return float(leaving[best]), float(ending[best])


def traffic_clock(starts: Floats, rates: Floats) -> TrafficClock:
    return TrafficClock(starts, rates, np.append(0.0, np.cumsum(rates[:-1] * np.diff(starts))))


def ordinary_clock(start: float) -> TrafficClock:
    return traffic_clock(np.array([start], dtype=float), np.ones(1))


@kernel
def least_lengths_on(
    clock: TrafficClock, arcs: ArcFunctions, earliest: Floats, latest: Floats, tails: Ints, heads: Ints, out: Floats
) -> None:
    """For each arc, the least that the clock advances from ready at its tail to ready at its head, within their
    windows; infinity if it is always late. The rows of `out` take that length and those two times.
    """
    for arc in range(len(tails)):
        tail, head = tails[arc], heads[arc]
        first, last, opens = earliest[tail], latest[tail], earliest[head]
        due = latest[head] + TIME_ABSOLUTE + TIME_RELATIVE * abs(latest[head])
        out[0, arc], out[1, arc], out[2, arc] = np.inf, first, first
        leaving, arriving, final = as_int(0), as_int(0), arcs.first[tail, head + 1] - 1
        for piece in range(piece_at(arcs, tail, head, first), final + 1):
            start, value, slope = arcs.pieces[piece, START], arcs.pieces[piece, VALUE], arcs.pieces[piece, SLOPE]
            end = arcs.pieces[piece, END] if piece < final and arcs.pieces[piece, END] < last else last
            time = min(max(start, first), last)
            arrival = value + slope * max(time - start, 0.0)
            if arrival > due:
                break
            while True:  # from one bend of the length to the next
                ready = max(arrival, opens)
                leaving, arriving = _period(clock, leaving, time), _period(clock, arriving, ready)
                reading = _reading(clock, arriving, ready)
                length = reading - _reading(clock, leaving, time) - TIME_RELATIVE / 100 * abs(reading)
                if length < out[0, arc]:
                    out[0, arc], out[1, arc], out[2, arc] = max(length, 0.0), time, ready
                if time >= end or (arrival >= due and slope > 0.0):
                    break
                falls = arrival < opens or slope * clock.rates[arriving] < clock.rates[leaving]
                bend = opens if arrival < opens else min(_period_end(clock, arriving), due)
                later = min(end, _period_end(clock, leaving))
                arrival = value + slope * (later - start)
                if arrival > bend:
                    time, arrival = min(max(start + (bend - value) / slope, time), later), bend
                else:
                    time = later
                if time >= end and not falls:  # the end may be so late that rounding would swallow the arc
                    break
            if end >= last:
                break


@inline
def _period(clock: TrafficClock, period: int, time: float) -> int:
    """The period of `time`, which is seldom far from `period`."""
    while period + 1 < len(clock.starts) and clock.starts[period + 1] <= time:
        period += 1
    while period > 0 and clock.starts[period] > time:
        period -= 1
    return period


@inline
def _period_end(clock: TrafficClock, period: int) -> float:
    return clock.starts[period + 1] if period + 1 < len(clock.starts) else np.inf


@inline
def _reading(clock: TrafficClock, period: int, time: float) -> float:
    return clock.readings[period] + clock.rates[period] * (time - clock.starts[period])
