"""Runs jobs on this machine."""

import os
import pickle
import queue
import subprocess
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from tdmip.experiments.jobs import Job


class Runner:
    """A supervisor process, started on demand and again after it has died. One parcel at a time."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def run(self, parcel: dict[str, Any]) -> dict[str, Any]:
        if self._process is None or self._process.poll() is not None:
            self._process = _start_supervisor()
        process = self._process
        assert process.stdin is not None and process.stdout is not None
        try:
            pickle.dump(parcel, process.stdin)
            process.stdin.flush()
            return pickle.load(process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            self.close()
            return {"outcome": "crash", "error": "the supervising process died"}

    def close(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            with suppress(psutil.Error):
                for child in psutil.Process(process.pid).children(recursive=True):
                    child.kill()
            process.kill()
            with suppress(OSError, ValueError):
                process.communicate()


def _start_supervisor() -> subprocess.Popen[bytes]:
    """-P keeps a user's own modules in the working folder from shadowing the ones we import."""
    paths = [str(Path(__file__).parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-P", "-m", "tdmip.experiments.supervisor"]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)


def run_locally(jobs: Sequence[Job], processes: int) -> Iterator[tuple[Job, dict[str, Any]]]:
    """Each job with its outcome, as it ends. Closing the iterator ends the runs under way."""
    runners = [Runner() for _ in range(processes)]
    idle: queue.SimpleQueue[Runner] = queue.SimpleQueue()
    for runner in runners:
        idle.put(runner)

    def run(job: Job) -> tuple[Job, dict[str, Any]]:
        runner = idle.get()
        try:
            return job, runner.run(job.parcel())
        except OSError as error:
            return job, {"outcome": "refused", "error": str(error)}
        finally:
            idle.put(runner)

    pool = ThreadPoolExecutor(processes)
    try:
        for future in as_completed([pool.submit(run, job) for job in jobs]):
            yield future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        for runner in runners:
            runner.close()
