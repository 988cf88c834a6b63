"""Compiled kernels: how they are declared, and a clock that stands still while they compile or load."""

import gc
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import codegen, compiler, event
from numba.core.types.misc import unliteral

from pyomo_fw.support.kernel_cache import KernelCache, fill_in_the_background

F = TypeVar("F", bound=Callable[..., Any])

# Division by zero gives inf or NaN, as in NumPy. "reassoc" lets sums be vectorised; NaN keeps its meaning.
_SETTINGS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract"}}


def kernel(function: F) -> F:
    """Compile on first use, release the GIL, and cache on disk."""
    return _cached(function)


def ordered_kernel(function: F) -> F:
    """A kernel whose sums are added up in order. Most of them are so short that vector instructions would only cost."""
    return _cached(function, fastmath={"contract"})


def exact_kernel(function: F) -> F:
    """A kernel that does each operation as it is written, which directed rounding relies on."""
    return _cached(function, fastmath=False, _nrt=False)


def exact_subroutine(function: F) -> F:
    """A `subroutine` that does each operation as it is written."""
    settings = {"no_cpython_wrapper": True, "_nrt": False, "fastmath": False}
    return cast(F, _declare(function, pipeline_class=_SubroutineCompiler, **settings))


def will_need(*kernels: Any) -> None:
    """Say that these will be called, in about this order, so that a second core can compile those not yet cached."""
    if not numba.config.DISABLE_JIT:
        fill_in_the_background(kernels)


def subroutine(function: F) -> F:
    """A function that only kernels call, and that allocates no array. It becomes machine code only as part of them."""
    return cast(F, _declare(function, no_cpython_wrapper=True, _nrt=False, pipeline_class=_SubroutineCompiler))


def expanded(function: F) -> F:
    """A subroutine that is copied into each caller, where a constant argument leaves only the branch that it takes."""
    settings = {"no_cpython_wrapper": True, "_nrt": False, "forceinline": True, "fastmath": {"contract"}}
    return cast(F, _declare(function, pipeline_class=_SubroutineCompiler, **settings))


def inlined(function: F) -> F:
    """A subroutine that may allocate."""
    return cast(F, _declare(function, no_cpython_wrapper=True, pipeline_class=_SubroutineCompiler))


def _cached(function: F, **settings: object) -> F:
    dispatcher = _declare(function, **settings)
    dispatcher._cache = KernelCache(dispatcher)  # where `cache=True` would put numba's own
    return cast(F, dispatcher)


def _declare(function: Callable[..., Any], **settings: object) -> Any:
    dispatcher = numba.njit(no_cfunc_wrapper=True, **(_SETTINGS | settings))(function)
    if not numba.config.DISABLE_JIT:  # numba would compile a function again for each constant that it is called with
        template = dispatcher.get_call_template
        dispatcher.get_call_template = lambda given, named: template(tuple(map(unliteral, given)), named)
    return dispatcher


class _Unoptimised(codegen.JITCodeLibrary):
    """Left as LLVM's text. numba would optimise a function, and make its machine code, again for each caller."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _SubroutineCompiler(compiler.Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        context = self.state.targetctx = self.state.targetctx.subtarget()
        context.get_executable = lambda *_: object().__dir__  # numba asks for a unique built-in, as a key
        self.state.library = _Unoptimised(context.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _Stopwatch(event.Listener):
    """Adds up the time during which any thread is in numba's compiler or its cache."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.depth = 0
        self.since = 0.0
        self.total = 0.0
        self.collects = False

    def on_start(self, _: event.Event) -> None:
        with self.lock:
            self.depth += 1
            if self.depth == 1:
                self.since = time.perf_counter()
                self.collects = gc.isenabled()
                gc.disable()  # it would take a fifth of the time

    def on_end(self, _: event.Event) -> None:
        with self.lock:
            self.depth -= 1
            if self.depth == 0:
                self.total += time.perf_counter() - self.since
                if self.collects:
                    gc.enable()


class _Announcer(event.Listener):
    def __init__(self) -> None:
        self.callbacks: list[Callable[[], None]] = []

    def on_start(self, _: event.Event) -> None:
        for callback in tuple(self.callbacks):
            callback()

    def on_end(self, _: event.Event) -> None:
        pass


_STOPWATCH = _Stopwatch()
_ANNOUNCER = _Announcer()
event.register("numba:compiler_lock", _STOPWATCH)
event.register("numba:compile", _ANNOUNCER)


def seconds_compiling() -> float:
    """How long this process has waited for kernels so far."""
    with _STOPWATCH.lock:
        return _STOPWATCH.total + (time.perf_counter() - _STOPWATCH.since if _STOPWATCH.depth else 0.0)


@contextmanager
def before_compiling(callback: Callable[[], None]) -> Iterator[None]:
    """Call back before the first kernel in this block that is compiled and not loaded from the cache."""
    pending = [callback]

    def once() -> None:
        if pending:
            pending.pop()()

    _ANNOUNCER.callbacks.append(once)
    try:
        yield
    finally:
        _ANNOUNCER.callbacks.remove(once)
