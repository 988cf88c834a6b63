"""Tasks on an executor whose workers are other processes. Each is sent the problem once, and keeps it."""

from __future__ import annotations

import os
import pickle
import threading
import uuid
from collections import OrderedDict
from concurrent.futures import Future
from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from pyomo_fw.errors import OptionError
from pyomo_fw.methods.search import Run, Search
from pyomo_fw.methods.threads import single_threaded_blas
from pyomo_fw.methods.worker import Task, Workers
from pyomo_fw.options import Options

MOST_PROBLEMS = 4  # that a worker process remembers

_process = uuid.uuid4().hex
_problems: OrderedDict[str, Workers] = OrderedDict()
_lock = threading.Lock()


def perform(key: str, task: bytes, parcel: bytes | None = None) -> Run | str:
    """In the worker. Without the problem, it answers with the name of its process."""
    with _lock:
        if key not in _problems and parcel is not None:
            _problems[key] = Workers(*pickle.loads(parcel))
            while len(_problems) > MOST_PROBLEMS:
                _problems.popitem(last=False)
        workers = _problems.get(key)
    if workers is None:
        return f"{_process}-{os.getpid()}"
    with single_threaded_blas():
        return workers.perform(pickle.loads(task))


class Remote:
    """Futures from `submit` end with None if the executor lost the task, which the caller then performs itself."""

    def __init__(self, search: Search, executor: Any) -> None:
        self.executor, self.key, self.parcel = executor, uuid.uuid4().hex, _pack(search)
        self.lock = threading.RLock()
        self.waiting: dict[str, list[tuple[bytes, Future[Run | None]]]] = {}  # by the process that a parcel is for
        self.in_flight: set[Any] = set()
        self.is_closed = False
        # Dask moves data between workers itself, and to each of them once.
        client = getattr(executor, "_client", executor)
        self.scattered = client.scatter(self.parcel, hash=False) if _is_dask_with_workers(client) else None

    def submit(self, task: Task) -> Future[Run | None]:
        outcome: Future[Run | None] = Future()
        self._send(pickle.dumps(task), outcome)
        return outcome

    def close(self) -> None:
        with self.lock:
            self.is_closed, abandoned = True, tuple(self.in_flight)
        for future in abandoned:
            future.cancel()

    def _send(self, task: bytes, outcome: Future[Run | None], deliver_to: str | None = None) -> None:
        try:
            if self.is_closed:
                raise RuntimeError("the search is over")
            future = self.executor.submit(perform, self.key, task, self.parcel if deliver_to else self.scattered)
        except Exception:  # a broken or closed executor, each with an exception of its own
            self._lose(outcome, deliver_to)
            return
        with self.lock:
            self.in_flight.add(future)
        future.add_done_callback(lambda done: self._receive(done, task, outcome, deliver_to))

    def _receive(self, future: Any, task: bytes, outcome: Future[Run | None], delivered_to: str | None) -> None:
        with self.lock:
            self.in_flight.discard(future)
        try:
            answer = future.result()
        except BaseException:  # a killed worker, a cancellation, or an error that the caller will meet again
            self.scattered = None  # it may have died with the worker
            self._lose(outcome, delivered_to)
            return
        if not isinstance(answer, str):
            outcome.set_result(answer)
            self._release(delivered_to)
            return
        with self.lock:
            if answer in self.waiting:
                self.waiting[answer].append((task, outcome))
                return
            self.waiting[answer] = []
        self._send(task, outcome, deliver_to=answer)

    def _lose(self, outcome: Future[Run | None], delivered_to: str | None) -> None:
        outcome.set_result(None)
        self._release(delivered_to)

    def _release(self, process: str | None) -> None:
        with self.lock:
            tasks = self.waiting.pop(process, []) if process else []
        for task, outcome in tasks:
            self._send(task, outcome)


def _is_dask_with_workers(client: Any) -> bool:
    return hasattr(client, "scatter") and hasattr(client, "nthreads") and bool(client.nthreads())


def _pack(search: Search) -> bytes:
    # What watches or names things stays here: a worker needs only numbers and words.
    plain = {name: value for name, value in vars(search.options).items() if isinstance(value, int | float | str)}
    contents = search.factory, replace(search.problem, on_step=None), Options(**plain)  # type: ignore[arg-type]
    pickler = import_module("cloudpickle") if find_spec("cloudpickle") else pickle
    try:
        return bytes(pickler.dumps(contents))
    except Exception as error:
        raise OptionError(
            f"The problem cannot be sent to the executor's workers ({error}). "
            "Define its Python functions at the top level of a module, or use `workers` in place of `executor`."
        ) from error
