"""Runs jobs on a Dask cluster. Files travel with the jobs, so the workers need no shared disk."""

import threading
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from tdmip.experiments.jobs import Job
from tdmip.experiments.local import Runner
from tdmip.problem.errors import InputError

_JOBS_IN_FLIGHT = 2000
_CONNECT_SECONDS = 10

_of_this_thread = threading.local()


def run_on_worker(parcel: dict[str, Any]) -> dict[str, Any]:
    if not hasattr(_of_this_thread, "runner"):
        _of_this_thread.runner = Runner()
    return _of_this_thread.runner.run(parcel)


def run_on_cluster(jobs: Sequence[Job], address: str) -> Iterator[tuple[Job, dict[str, Any]]]:
    """Each job with its outcome, once. The scheduler runs a lost worker's jobs again elsewhere."""
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask. Install it with: pip install 'tdmip[dask]'") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address} ({error}). Start one with: dask scheduler") from None
    with client:
        waiting, running, ended = iter(jobs), {}, distributed.as_completed(loop=client.loop)

        def submit(count: int) -> None:
            for job in islice(waiting, count):
                future = client.submit(run_on_worker, job.parcel(), pure=False)
                running[future.key] = job
                ended.add(future)

        submit(_JOBS_IN_FLIGHT)
        for future in ended:
            try:
                outcome = future.result()
            except distributed.KilledWorker as error:
                outcome = {"outcome": "crash", "error": str(error)}
            except (Exception, distributed.CancelledError) as error:
                # The cluster is at fault and not the job, which must stay missing so that it is run again.
                raise InputError(
                    f"the cluster failed ({error!r}). Check that it is up and that its workers have this tdmip; "
                    "then run the same command again."
                ) from None
            yield running.pop(future.key), outcome
            future.release()
            submit(1)
