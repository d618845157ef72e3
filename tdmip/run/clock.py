"""The time limit and Ctrl-C."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from tdmip.problem.result import StopReason


class Halt(BaseException):
    """Ends a solve from wherever it is. Not an `Exception`, so that a plug-in cannot swallow it."""

    def __init__(self, reason: StopReason) -> None:
        self.reason = reason


class Clock:
    def __init__(self, time_limit: float | None) -> None:
        self._start = time.perf_counter()
        self._limit = math.inf if time_limit is None else time_limit
        self.interrupted = False

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        return self._limit - self.elapsed

    @property
    def expired(self) -> bool:
        return self.interrupted or self.remaining <= 0

    def check(self) -> None:
        if self.expired:
            raise Halt(StopReason.INTERRUPTED if self.interrupted else StopReason.TIME_LIMIT)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """For compiling, which is not the user's time."""
        before = time.perf_counter()
        yield
        self._start += time.perf_counter() - before

    @contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """Let Ctrl-C set a flag: raised inside HiGHS it would lose the incumbent. A second one raises."""
        previous = signal.getsignal(signal.SIGINT)
        if threading.current_thread() is not threading.main_thread() or previous in (None, signal.SIG_IGN):
            yield
            return

        def note(*_: object) -> None:
            if self.interrupted:
                raise KeyboardInterrupt
            self.interrupted = True

        signal.signal(signal.SIGINT, note)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, previous)
