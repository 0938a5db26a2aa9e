"""The decorators that compile the loops of the engines and the trends with Numba.

Each function is compiled on first use and cached on disk, if a cache can be written. Compiled code
keeps NaN, which marks a missing value. As a rule it allocates nothing, so that it can run without
reference counts, which threads would fight over.
"""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
import numba.extending
from numba import types
from numba.core import event

from xvario._engines.runtime.forecast import CLOCK

Function = TypeVar("Function", bound=Callable[..., object])

# Numba's type stubs lack options that it documents, and show intrinsics as they are defined.
_njit: Any = numba.njit
extending: Any = numba.extending

_PACKAGE = Path(__file__).parents[2]
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}


class _Pause(event.Listener):
    """Keeps compiling, and the loading of cached code, out of the pace that a forecast sees."""

    def on_start(self, _: object) -> None:
        CLOCK.pause()

    def on_end(self, _: object) -> None:
        CLOCK.resume()


event.register("numba:compiler_lock", _Pause())


def kernel(function: Function) -> Function:
    """Compile a loop that Python calls. It releases the GIL."""
    return _compile(function, nogil=True)


def allocating_kernel(function: Function) -> Function:
    """Compile a kernel that may make arrays, and that rounds exactly as NumPy would."""
    return _compile(function, nogil=True, _nrt=True, fastmath=False)


def reordering_kernel(function: Function) -> Function:
    """Compile a kernel that may make arrays, and whose sums are reordered to fill vectors."""
    return _compile(function, nogil=True, _nrt=True, fastmath={"reassoc", "contract"})


def helper(function: Function) -> Function:
    """Compile a function that only compiled code calls."""
    return _compile(function, no_cpython_wrapper=True)


def inlined(function: Function) -> Function:
    """Compile a helper that dissolves into its caller, whose loops can then be vectorised."""
    return _compile(function, no_cpython_wrapper=True, forceinline=True)


def pasted(function: Function) -> Function:
    """Compile a large part of one caller only within it, which saves seconds on first use."""
    return _compile(function, inline="always")


def _compile(function: Function, **options: object) -> Function:
    # Numba names its cache files after the function, and notices changes to that one file only.
    function.__qualname__ += f"_{_digest(function.__module__.split('.')[1])}"
    options = _OPTIONS | options | {"no_cfunc_wrapper": True}
    try:
        return _njit(function, cache=True, **options)
    except RuntimeError:  # Neither the package's folder nor the user's cache can be written.
        return _njit(function, **options)


@cache
def _digest(stage: str) -> str:
    """Hash every file whose functions or constants the kernels of a stage may take in."""
    folders = [_PACKAGE / name for name in {"_space", "_engines", stage}]
    paths = sorted(path for folder in folders for path in folder.rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:8]


def _allow_method(name: str) -> None:
    """Let compiled code call a named tuple's own method; each kind of tally gets its own walk."""
    options = {**_OPTIONS, "forceinline": True}

    @extending.overload_method(types.BaseNamedTuple, name, strict=False, jit_options=options)
    def method(self: Any, fan: Any, tail: Any, count: Any) -> Any:
        return getattr(self.instance_class, name, None)


_allow_method("add_fan")
_allow_method("add_run")
