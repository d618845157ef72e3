"""Compiles a method's kernels before its clock starts, by running them on a tiny instance."""

import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from tdmip.methods.catalogue import chosen_method
from tdmip.methods.running import Method, run_method
from tdmip.problem.instance import Instance
from tdmip.problem.stop import Stop
from tdmip.problem.travel import ConstantTravel
from tdmip.run.settings import Settings

_ready: set[str] = set()


def compile_once(method: Method) -> None:
    from tdmip.compiled import cache_folder

    folder = cache_folder()
    for name in method.kernels:
        marker = None if folder is None else folder / f"{name}.compiled"
        if name in _ready or (marker is not None and marker.exists()):
            continue
        kept = "once" if folder is not None else "on each run, as no cache folder is writable (set NUMBA_CACHE_DIR)"
        print(f"tdmip: compiling the {name} kernels, {kept}; this takes up to half a minute.", file=sys.stderr)
        rehearse(name)
        if marker is not None:
            with suppress(OSError):
                marker.touch()


def load_kernels(method: str) -> None:
    """Have in memory all that a method of this name may use, ready for a fork."""
    import highspy

    everything = Method(method, lambda _: None, tuple(REHEARSALS))
    compile_once(everything)
    for name in everything.kernels:
        rehearse(name)
    highspy.Highs.resetGlobalScheduler(True)  # a child that is forked from HiGHS's threads hangs


def rehearse(name: str) -> None:
    """Compile a set of kernels, or load it from the cache."""
    if name not in _ready:
        REHEARSALS[name]()
        _ready.add(name)


def _tiny(**options: object) -> Instance:
    times = [[(7 * i + 3 * j * j) % 11 + 2 for j in range(8)] for i in range(8)]
    return replace(Instance([Stop(windows=[(0, 200)])] * 8, ConstantTravel(times)), **options)  # type: ignore[arg-type]


def _run(instance: Instance, **options: object) -> None:
    settings = Settings(**options)  # type: ignore[arg-type]
    if run_method(chosen_method(instance, settings), instance, settings).stop_reason == "interrupted":
        raise KeyboardInterrupt


def _core() -> None:
    _run(_tiny(), method="gvns", preprocessing="none", iteration_limit=1000)
    _run(_tiny(objective="duration"), method="gvns", iteration_limit=1)
    _run(_tiny(), method="ttbf", warm_start=False, cuts="all", node_limit=3)


REHEARSALS: dict[str, Callable[[], None]] = {"core": _core}
