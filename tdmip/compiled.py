"""The numba decorators of tdmip, and the cache of compiled code.

numba's own cache fails where no folder is writable, and goes stale when a callee in another file changes.
Here all kernels share one folder that is named after the state of every file that holds a kernel.

Kernels allocate nothing: callers pass in the work space. That lets us switch off numba's reference
counting, which otherwise costs more than the arithmetic wherever a named tuple of arrays is passed on.
"""

import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

Function = TypeVar("Function", bound=Callable[..., Any])

as_int: Any = np.int64
"""Wraps a constant that a kernel passes on. numba would otherwise compile the callee once for each value."""

lowest_bit: Any = trailing_zeros
"""In a kernel, the place of the lowest bit that is set."""

_PACKAGE = Path(__file__).parent


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It must return within a fraction of a second."""
    folder = cache_folder()
    if folder is None:
        return _jit(function)
    # numba reads the folder when it decorates, so other packages' kernels are not affected.
    before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return _jit(function, cache=True)
    finally:
        numba.config.CACHE_DIR = before


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call. Having no Python entry, it compiles faster."""
    return _jit(function, no_cpython_wrapper=True)


def inline(function: Function) -> Function:
    """Like `subroutine`, for a few lines in a hot loop."""
    return _jit(function, no_cpython_wrapper=True, forceinline=True)


def _jit(function: Function, **options: bool) -> Function:
    return numba.njit(_nrt=False, nogil=True, no_cfunc_wrapper=True, error_model="numpy", **options)(function)


@cache
def cache_folder() -> Path | None:
    """Where this installation keeps its compiled code; None if no folder is writable."""
    installation = _digest(f"{_PACKAGE} {sys.version} {numba.__version__}")
    for root in _cache_roots():
        folder = root / installation / _digest(_source_state())
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            for outdated in set(folder.parent.iterdir()) - {folder}:
                shutil.rmtree(outdated, ignore_errors=True)
        except OSError:
            continue
        return folder
    return None


def _cache_roots() -> list[Path]:
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    user = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    home = Path(user) if user else Path(os.path.expanduser("~/.cache"))  # noqa: PTH111 (it never raises)
    roots = [_PACKAGE / "__pycache__" / "kernels", *([home / "tdmip"] if home.is_absolute() else [])]
    return [Path(chosen) / "tdmip", *roots] if chosen else roots


@cache
def _source_state() -> str:
    files = [path for path in sorted(_PACKAGE.rglob("*.py")) if b"tdmip.compiled import" in path.read_bytes()]
    files.append(_PACKAGE / "problem" / "tolerances.py")
    return repr([(path.name, path.stat().st_mtime_ns, path.stat().st_size) for path in files])


def _digest(text: str) -> str:
    return hashlib.sha256(os.fsencode(text)).hexdigest()[:12]
