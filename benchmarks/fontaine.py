"""Runs the solver of Fontaine, Dibangoye and Solnon (2023): romainfontaine/tdtsptw-ejor23.

It rounds travel times to integers, so its proofs and times can be compared with tdmip's, but not its values.
"""

import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

import tdmip


def speed_text(instance: tdmip.Instance) -> str:
    travel = instance.travel
    assert isinstance(travel, tdmip.SpeedTravel) and instance.returns
    distances = np.where(np.isfinite(travel.distances), travel.distances, 0.0)
    profiles = 1 + np.pad(travel.profile_of_arc, (0, 1), mode="wrap")
    ends = [*travel.periods[1:], max(instance.closing, travel.periods[-1] + 1)]
    sections = [
        [[len(instance.stops)]],
        distances,
        [stop.windows[0][:2] for stop in instance.stops],
        [["C:"]],
        profiles,
        [["Time:"]],
        zip(travel.periods, ends, strict=True),
        [["Speed:"]],
        travel.profiles,
    ]
    rows = (row for section in sections for row in section)
    return "".join(" ".join(word if isinstance(word, str) else f"{word:.10g}" for word in row) + "\n" for row in rows)


def run(instance: tdmip.Instance, seconds: float, binary: str) -> tuple[bool, float, float | None]:
    """Whether it finished its search, its time, and no value. The binary must be built for enough stops."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "instance.txt"
        path.write_text(speed_text(instance))
        options = ["-use-new-jams=false", f"-tl={round(seconds)}", "-mem-limit-gb=10"]
        start = time.perf_counter()
        done = subprocess.run([binary, "solve", "ACS", "IGP", path, *options], capture_output=True, text=True)
        elapsed = time.perf_counter() - start
    if done.returncode != 0 and "alloc" not in done.stderr + done.stdout:
        raise RuntimeError(f"{binary} failed on {instance.name}: {done.stderr}")
    return done.returncode == 0 and elapsed < seconds, elapsed, None
