"""Ending long work in a thread that Ctrl-C does not reach, such as one of dask's."""

from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")

_heeded: ContextVar["Interrupt | None"] = ContextVar("interrupt", default=None)


class Interrupt:
    """A flag by which one thread asks others to give up their work.

    One that is made while another is heeded passes that one's request on.
    """

    def __init__(self) -> None:
        self.requested, self._outer = False, _heeded.get()

    def is_set(self) -> bool:
        return self.requested or bool(self._outer and self._outer.is_set())

    @contextmanager
    def heeded(self) -> Iterator[None]:
        """Make this thread's `interruptible` loops watch the flag."""
        token = _heeded.set(self)
        try:
            yield
        finally:
            _heeded.reset(token)


def interruptible(items: Iterable[Item]) -> Iterator[Item]:
    """Yield the items, but raise `CancelledError` once this thread's work is not wanted."""
    interrupt = _heeded.get()
    for item in items:
        if interrupt and interrupt.is_set():
            raise CancelledError
        yield item
