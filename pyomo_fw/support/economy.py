"""Two savings on Python's own overheads."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Generic, TypeVar

T = TypeVar("T")

MANY_OBJECTS = 2000


class lazy(Generic[T]):
    """`functools.cached_property` without its lock, which before Python 3.12 makes all threads wait for one."""

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self.compute = compute
        self.name = compute.__name__
        self.__doc__ = compute.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> T:
        if instance is None:
            return self  # type: ignore[return-value]
        value = instance.__dict__[self.name] = self.compute(instance)
        return value


@contextmanager
def collector_paused() -> Iterator[None]:
    """For making very many objects and no cycles. Each collection would walk the user's whole model in vain."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            if gc.get_count()[0] > MANY_OBJECTS and not gc.get_freeze_count():
                gc.freeze()  # and back, which files them as old without the two walks that would lead there
                gc.unfreeze()
            gc.enable()
