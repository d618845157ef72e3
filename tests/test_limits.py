"""The memory that a container or a job allows, and the signals that end a solve."""

import sys
from types import SimpleNamespace

import psutil
import pytest

from tdmip.run import memory

MB = 2**20
V1 = "36 32 0:33 {} /sys/fs/cgroup/memory rw,relatime shared:9 - cgroup cgroup rw,memory\n"
V2 = "42 32 0:39 {} /sys/fs/cgroup rw,relatime - cgroup2 cgroup2 rw,nsdelegate\n"
CPU = "33 32 0:30 / /sys/fs/cgroup/cpu rw,relatime - cgroup cgroup rw,cpu\n"

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits, signals and fork")

CGROUPS = {
    "v2 container": ("0::/", V2.format("/"), {"memory.max": 500}, 500),
    "v2 without a limit": ("0::/a", V2.format("/"), {"a/memory.max": "max", "a/memory.high": "max"}, None),
    "v2 ancestor": ("0::/a/b", V2.format("/"), {"a/b/memory.max": 900, "a/memory.max": 500, "c/memory.max": 1}, 500),
    "v2 throttled": ("0::/a", V2.format("/"), {"a/memory.max": 900, "a/memory.high": 500}, 500),
    "v2 outside its namespace": ("0::/../a", V2.format("/"), {"memory.max": 500, "../a/memory.max": 1}, 500),
    "v2 unreadable": ("0::/a/b", V2.format("/"), {"a/b/memory.max/x": 1, "a/memory.max": "", "memory.max": 500}, 500),
    "v2 escaped": ("0::/a b/c", V2.format("/a\\040b"), {"c/memory.max": 500}, 500),
    "v1 ancestor": (
        "5:cpu:/other\n4:memory:/job/step\n0::/",
        CPU + V1.format("/"),
        {
            "memory/job/step/memory.limit_in_bytes": 2**63 - 4096,
            "memory/job/memory.limit_in_bytes": 500,
            "memory/other/memory.limit_in_bytes": 1,
        },
        500,
    ),
    "v1 container": ("4:cpu,memory:/docker/a", V1.format("/docker/a"), {"memory/memory.limit_in_bytes": 500}, 500),
    "v1 hidden ancestor": (
        "4:memory:/pod/a",
        V1.format("/pod/a"),
        {"memory/memory.limit_in_bytes": 900, "memory/memory.stat": "rss 7\nhierarchical_memory_limit 500"},
        500,
    ),
    "not mounted": ("0::/", "nonsense\n", {"memory.max": 500}, None),
}


@pytest.mark.parametrize(("groups", "mounts", "files", "least"), CGROUPS.values(), ids=CGROUPS)
def test_the_limits_of_a_control_group_are_found(tmp_path, groups, mounts, files, least):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": groups, "proc/self/mountinfo": mounts}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert min(memory.cgroup_limits(tmp_path), default=None) == least


def test_a_system_without_control_groups_has_no_limit(tmp_path):
    assert memory.cgroup_limits(tmp_path) == ()


@pytest.mark.parametrize(
    ("variables", "megabytes"),
    [
        ({"MEM_PER_NODE": "4000", "CPUS_ON_NODE": "8"}, [4000]),
        ({"MEM_PER_NODE": "2G"}, [2048]),
        ({"MEM_PER_CPU": "500", "CPUS_ON_NODE": "8", "CPUS_PER_TASK": "2"}, [4000]),
        ({"MEM_PER_CPU": "500", "CPUS_PER_TASK": "2"}, [1000]),
        ({"MEM_PER_CPU": "500"}, [500]),
        ({"MEM_PER_NODE": "0"}, []),
        ({"MEM_PER_NODE": "plenty", "CPUS_ON_NODE": ""}, []),
    ],
)
def test_slurms_allowance_is_read(variables, megabytes):
    environment = {f"SLURM_{name}": value for name, value in variables.items()}
    assert memory.slurm_limits(environment) == [size * MB for size in megabytes]


@pytest.fixture
def machine(monkeypatch):
    """It has 8,000 MB and no allowance. The process uses 200 MB, and has reserved 1,000 MB, 600 of them for data."""
    used = SimpleNamespace(rss=200 * MB, vms=1000 * MB, data=600 * MB)
    monkeypatch.setattr(psutil.Process, "memory_info", lambda _: used)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=8000 * MB))
    monkeypatch.setattr(memory, "cgroup_limits", tuple)
    for name in ("SLURM_MEM_PER_NODE", "SLURM_MEM_PER_CPU"):
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize(("allowance", "left"), [(10**9, 3800), (1000, 400), (256, 28), (128, 16)])
def test_the_default_limit_keeps_within_the_machine_and_the_allowance(machine, monkeypatch, allowance, left):
    with monkeypatch.context() as container:
        container.setattr(memory, "cgroup_limits", lambda: (2**63, allowance * MB))
        assert memory.memory_left(None) == left * MB
    monkeypatch.setenv("SLURM_MEM_PER_NODE", str(allowance))
    assert memory.memory_left(None) == left * MB


def test_the_users_limit_replaces_the_default(machine, monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "256")
    assert [memory.memory_left(limit) for limit in (1000, 100)] == [800 * MB, 0]


@linux_only
@pytest.mark.parametrize(("name", "left"), [("RLIMIT_AS", 500), ("RLIMIT_DATA", 700)])
def test_a_ulimit_counts_what_is_reserved(machine, monkeypatch, name, left):
    import resource

    limits = {getattr(resource, name): 2000 * MB}
    monkeypatch.setattr(resource, "getrlimit", lambda kind: (limits.get(kind, resource.RLIM_INFINITY),) * 2)
    assert memory.memory_left(None) == left * MB
