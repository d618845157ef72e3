"""The numba decorators of tdmip, and the cache of compiled code.

numba's own cache cannot be read from a folder that is not writable, goes stale when a callee in another file
changes, and cannot be asked what it holds. Here all kernels share one folder that is named after the processor
and the content of every file that holds a kernel.

Kernels allocate nothing: callers pass in the work space. That lets us switch off numba's reference
counting, which otherwise costs more than the arithmetic wherever a named tuple of arrays is passed on.
"""

import hashlib
import os
import pickle
import shutil
import sys
import tempfile
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.dispatcher import Dispatcher
from numba.core.registry import cpu_target
from numba.core.serialize import dumps
from numba.cpython.unsafe.numbers import trailing_zeros

Function = TypeVar("Function", bound=Callable[..., Any])

as_int: Any = np.int64
"""Wraps a constant that a kernel passes on. numba would otherwise compile the callee once for each value."""

lowest_bit: Any = trailing_zeros
"""In a kernel, the place of the lowest bit that is set."""

_PACKAGE = Path(__file__).parent

_files_in_use: set[str] = set()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It must return within a fraction of a second."""
    dispatcher: Any = _jit(function)
    if function.__module__.startswith("tdmip."):  # a change to any other source would go unnoticed
        dispatcher._cache = _KernelCache(function)
    return dispatcher


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call. Having no Python entry, it compiles faster."""
    return _jit(function, no_cpython_wrapper=True)


def inline(function: Function) -> Function:
    """Like `subroutine`, for a few lines in a hot loop."""
    return _jit(function, no_cpython_wrapper=True, forceinline=True)


def keep_in_cache(module: ModuleType) -> None:
    """Cache the kernels of the certificates' checker, which may not import this file."""
    for dispatcher in vars(module).values():
        if isinstance(dispatcher, Dispatcher) and not dispatcher.targetoptions.get("no_cpython_wrapper"):
            dispatcher._cache = _KernelCache(dispatcher.py_func)


def _jit(function: Function, **options: bool) -> Function:
    return numba.njit(_nrt=False, nogil=True, no_cfunc_wrapper=True, error_model="numpy", **options)(function)


class _KernelCache(NullCache):
    """One file for each signature of a kernel, and no index that two processes could write at once."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__name__}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        name = self._file_name(signature)
        context.refresh()
        for folder in _cache_folders():
            try:
                payload = pickle.loads((folder / name).read_bytes())
            except (OSError, EOFError, pickle.UnpicklingError):
                continue
            _files_in_use.add(name)
            return CompileResult._rebuild(context, *payload)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        _files_in_use.add(name := self._file_name(signature))
        _store(name, dumps(result._reduce()))

    def _file_name(self, signature: Any) -> str:
        return f"{self._name}-{_digest(str(signature))}.nbc"


def mark_cached(name: str) -> None:
    """Record under a name that the cache holds all the kernels that this process has used."""
    if location(name) is None:
        _store(f"{name}.compiled", "\n".join(sorted(_files_in_use)).encode())


def location(name: str) -> Path | None:
    """The folder with the marker of that name; None if there is none, or if a file that it lists is gone."""
    folders = _cache_folders()
    for folder in folders:
        with suppress(OSError, ValueError):
            files = (folder / f"{name}.compiled").read_text().split()
            if files and all(any(os.access(own / file, os.R_OK) for own in folders) for file in files):
                return folder
    return None


def _store(name: str, content: bytes) -> None:
    """Whole or not at all, as others may be reading. A full disk costs the cache, and not the solve."""
    if (folder := writable_folder()) is None:
        return
    partial = folder / f"{uuid.uuid4().hex}.partial"
    with suppress(OSError):
        try:
            partial.write_bytes(content)
            partial.replace(folder / name)
        finally:
            partial.unlink(missing_ok=True)


def writable_folder() -> Path | None:
    """Where new code is kept; None if no folder is writable. Code from other sources is cleared out of it."""
    for folder in _cache_folders():
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            for outdated in set(folder.parents[1].iterdir()) - {folder.parent}:
                shutil.rmtree(outdated, ignore_errors=True)
        except OSError:
            continue
        return folder
    return None


def _cache_folders() -> list[Path]:
    """Each is root/installation/sources/processor. Code is read from any of them, writable or not."""
    return [installation / _source_state() / _processor() for installation in _installations()]


def _installations() -> list[Path]:
    """Beside the package, the name leaves out the package's path, so that the code moves with it."""
    versions = f"{sys.version} {numba.__version__}"
    own, shared = _digest(versions), _digest(f"{_PACKAGE} {versions}")
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    user = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    home = Path(user) if user else Path(os.path.expanduser("~/.cache"))  # noqa: PTH111 (it never raises)
    folders = [_PACKAGE / "__pycache__" / "kernels" / own, *([home / "tdmip" / shared] if home.is_absolute() else [])]
    return [Path(chosen) / "tdmip" / shared, *folders] if chosen else folders


@cache
def _source_state() -> str:
    """By content, since file times change when a tree is copied or an image is built."""
    sources = [
        text for path in sorted(_PACKAGE.rglob("*.py")) if b"tdmip.compiled import" in (text := path.read_bytes())
    ]
    sources += [(_PACKAGE / name).read_bytes() for name in ("problem/tolerances.py", "certificates/checker.py")]
    return _digest(b"".join(sources))


@cache
def _processor() -> str:
    """What numba compiles for: this CPU and its features, or those of NUMBA_CPU_NAME and NUMBA_CPU_FEATURES."""
    system, name, features = cpu_target.target_context.codegen().magic_tuple()
    return f"{name}-{_digest(f'{system} {features}')}"


def _digest(content: str | bytes) -> str:
    return hashlib.sha256(os.fsencode(content)).hexdigest()[:12]
