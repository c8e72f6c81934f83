"""Where trials run: each in a worker process, on this machine or under a Dask worker."""

import multiprocessing
import os
import socket
import sys
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from functools import partial
from typing import Any

from mskp.experiments.worker import Worker

ProcessId = tuple[str, int]


class LocalPool(ThreadPoolExecutor):
    """Each thread drives one process, so a death is traced to its task and spares the others."""

    def __init__(self, n_workers: int) -> None:
        super().__init__(n_workers, "mskp-worker", self._hire)
        self._workers: dict[int, Worker] = {}  # by thread
        self._closing = threading.Event()

    def _hire(self) -> None:
        self._workers[threading.get_ident()] = Worker()

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return super().submit(self._delegate, partial(fn, *args, **kwargs))

    def _delegate(self, function: Callable[[], Any]) -> Any:
        return self._workers[threading.get_ident()].call(function, self._closing.is_set)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Ends running tasks too."""
        super().shutdown(wait=False, cancel_futures=True)
        self._closing.set()
        super().shutdown()
        with ThreadPoolExecutor(len(self._workers) or 1) as closers:
            list(closers.map(Worker.close, self._workers.values()))


def this_process() -> ProcessId:
    return socket.gethostname(), os.getpid()


_under_dask = threading.local()


def sparing_dask(driver: ProcessId, function: Callable[[], Any]) -> Any:
    """Call the function; on a Dask worker, in a process of its own.

    Dask would hand a task that kills its worker to the next worker, and the next.
    """
    abandoned = None if driver == this_process() else _dask_task_abandoned()
    if abandoned is None or getattr(_under_dask, "cannot_start", False):
        return function()
    if not hasattr(_under_dask, "worker"):
        _under_dask.worker = Worker()
        # A daemon may start no process, lest that outlive it. Here the guard sees to that.
        multiprocessing.current_process().daemon = False
    try:
        return _under_dask.worker.call(function, abandoned)
    except BrokenExecutor:  # the Dask worker's script cannot be imported a second time
        _under_dask.cannot_start = True
        return function()


def _dask_task_abandoned() -> Callable[[], bool] | None:
    """Within a Dask task, a test of whether its client has cancelled it or gone."""
    try:
        worker = sys.modules["distributed"].get_worker()
        key = worker.get_current_task()
    except (KeyError, ValueError):
        return None
    return lambda: getattr(worker.state.tasks.get(key), "state", None) == "cancelled"
