"""Keeping the linear algebra of small matrices on one thread.

BLAS's threads spin while they wait for each other. Where other work shares the cores, as under
dask, that makes a run of small factorisations tens of times slower.
"""

import threading
from contextlib import AbstractContextManager, ExitStack, nullcontext
from functools import cache

import scipy.linalg  # noqa: F401  # SciPy has a BLAS of its own, which is only found once loaded.
from threadpoolctl import ThreadpoolController

_ROWS_WORTH_THREADS = 2000
_libraries = cache(ThreadpoolController)


class _OneThread:
    """The limit holds for the whole process, so the first in sets it and the last out lifts it."""

    def __init__(self) -> None:
        self._lock, self._holders, self._limit = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._holders:
                self._limit.enter_context(_libraries().limit(limits=1, user_api="blas"))
            self._holders += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders:
                self._limit.close()


_ONE_THREAD = _OneThread()


def blas_threads_for(rows: int) -> AbstractContextManager[None]:
    """Return the context in which to work on matrices of so many rows."""
    return _ONE_THREAD if rows < _ROWS_WORTH_THREADS else nullcontext()
