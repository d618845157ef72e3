"""How much memory a solve may still take: by the user's limit, or by what the machine and its managers allow."""

import os
import re
import sys
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path, PurePosixPath
from typing import Any

_MEGABYTE = 2**20
_LEAST_BY_DEFAULT = 16 * _MEGABYTE
"""Enough for a small instance. Python and the libraries alone can fill a small allowance, in part with pages of
files that the system takes back when it needs them."""

_CGROUP_MOUNT = re.compile(r"^\S+ \S+ \S+ (\S+) /(\S*) .* - (cgroup2?) \S* (\S+)$", re.MULTILINE)
_SLURM_UNITS = {"K": 2**10, "": 2**20, "M": 2**20, "G": 2**30, "T": 2**40}


def memory_left(limit_in_megabytes: float | None) -> int:
    """Bytes that the process may still take.

    By default it may grow to half of the machine's memory, and take half of what it has left of any allowance.
    The other half is the margin for our estimates, as a process that exceeds its allowance is killed.
    """
    import psutil

    used = psutil.Process().memory_info()
    if limit_in_megabytes is not None:
        return max(int(limit_in_megabytes * _MEGABYTE) - used.rss, 0)
    unused = [allowance - used.rss for allowance in (*cgroup_limits(), *slurm_limits(os.environ))]
    unused += _unused_address_space(used)
    return max(min([psutil.virtual_memory().total // 2 - used.rss, *(room // 2 for room in unused)]), _LEAST_BY_DEFAULT)


@cache
def cgroup_limits(root: Path = Path("/")) -> tuple[int, ...]:
    """In bytes, the limits of the process's control groups and their ancestors, under cgroup v1 and v2."""
    limits = []
    for folder in _cgroup_folders(root):
        # Past memory.high the process is not killed, but throttled until it hardly moves.
        limits += [_text(folder / name).strip() for name in ("memory.max", "memory.high", "memory.limit_in_bytes")]
        # Under v1, this also tells of the ancestors that a container cannot see.
        limits += re.findall(r"^hierarchical_memory_limit (\d+)$", _text(folder / "memory.stat"), re.MULTILINE)
    return tuple(int(limit) for limit in limits if limit.isdecimal())


def _cgroup_folders(root: Path) -> Iterator[Path]:
    groups = _text(root / "proc/self/cgroup")
    group_by_file_system = {
        "cgroup2": re.search(r"^0::(.*)$", groups, re.MULTILINE),
        "cgroup": re.search(r"^\d+:(?:[^:\n]*,)?memory(?:,[^:\n]*)?:(.*)$", groups, re.MULTILINE),
    }
    for top, mount_point, file_system, options in _CGROUP_MOUNT.findall(_text(root / "proc/self/mountinfo")):
        group = group_by_file_system[file_system]
        if group is None or (file_system == "cgroup" and "memory" not in options.split(",")):
            continue
        # A container has only its own part of the tree mounted, while the group may be named by the host's path.
        path, top = PurePosixPath(group[1]), _unescaped(top)
        below = path.relative_to(top) if path.is_relative_to(top) and ".." not in path.parts else PurePosixPath()
        yield from (root / _unescaped(mount_point) / part for part in (below, *below.parents))


def _unescaped(path: str) -> str:
    """The mount table writes spaces and backslashes in octal."""
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)


def _text(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""


def slurm_limits(environment: Mapping[str, str]) -> list[int]:
    """In bytes, the job's memory on this node. Not every cluster enforces it through a control group."""
    counts = (environment.get(name, "") for name in ("SLURM_CPUS_ON_NODE", "SLURM_CPUS_PER_TASK"))
    cpus = next((int(count) for count in counts if count.isdecimal()), 1)
    limits = []
    for name, factor in (("SLURM_MEM_PER_NODE", 1), ("SLURM_MEM_PER_CPU", cpus)):
        if size := re.fullmatch(r"(\d+)([KMGT]?)B?", environment.get(name, "").strip().upper()):
            limits.append(int(size[1]) * _SLURM_UNITS[size[2]] * factor)
    return [limit for limit in limits if limit > 0]  # --mem=0 asks for the whole node


def _unused_address_space(used: Any) -> list[int]:
    """Under `ulimit -v` and `-d`. They count what is reserved, as the relaxation's labels are, and not what is used."""
    if sys.platform != "linux":
        return []
    import resource

    reserved = {resource.RLIMIT_AS: used.vms, resource.RLIMIT_DATA: used.data}
    limits = {kind: resource.getrlimit(kind)[0] for kind in reserved}
    return [limit - reserved[kind] for kind, limit in limits.items() if limit != resource.RLIM_INFINITY]
