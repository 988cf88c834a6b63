"""Where tasks run: in this thread, on others, or on an executor. Results come back in the order of the tasks."""

from __future__ import annotations

import os
import threading
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor

from pyomo_fw.methods.search import Run, Search
from pyomo_fw.methods.worker import Task, Worker

ENOUGH_WORK = 20_000.0  # in one run, for threads to gain more in the kernels than they lose waiting for the GIL


class Runner:
    """A queue of tasks. Use as a context manager: what is left at the end is abandoned."""

    def __init__(self, search: Search) -> None:
        self.search, self.worker = search, Worker(search.local)
        self.pending: deque[tuple[Task, Future[Run] | None]] = deque()
        self.pool: ThreadPoolExecutor | None = None
        self.of_thread = threading.local()

    def __enter__(self) -> Runner:
        return self

    def __exit__(self, *_: object) -> None:
        if self.pool is not None:
            for task, _future in self.pending:
                task.clock.is_interrupted = True
            self.pool.shutdown(cancel_futures=True)
            self.search.clock.is_interrupted = False

    def __len__(self) -> int:
        return len(self.pending)

    def submit(self, task: Task) -> None:
        if self.pool is None and self._threads() > 1:
            self.pool = ThreadPoolExecutor(self._threads(), "pyomo_fw")
        self.pending.append((task, None if self.pool is None else self.pool.submit(self._perform_in_thread, task)))

    def next_result(self) -> Run:
        task, future = self.pending[0]
        run = self.worker.perform(task) if future is None else future.result()
        self.pending.popleft()
        return run

    def _threads(self) -> int:
        search = self.search
        if search.options.workers is not None:
            return search.options.workers
        if search.work < ENOUGH_WORK * search.runs:
            return 1
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

    def _perform_in_thread(self, task: Task) -> Run:
        if not hasattr(self.of_thread, "worker"):
            self.of_thread.worker = Worker(self.search.factory(self.search.problem, self.search.options))
        return self.of_thread.worker.perform(task)
