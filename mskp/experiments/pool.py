"""Local worker processes that may die one by one, and that never outlive their driver."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

ATTEMPTS = 2  # a worker that was killed gets another go; a task that kills two has failed


class WorkerDiedError(Exception):
    """The task ended every process that it was given to."""


class LocalPool(ThreadPoolExecutor):
    """Each thread drives one process, so a death is traced to its task and spares the others."""

    def __init__(self, n_workers: int) -> None:
        super().__init__(n_workers, "mskp-worker")
        self._spawner = multiprocessing.get_context("spawn")
        self._lifeline, self._held_end = self._spawner.Pipe(duplex=False)
        self._own = threading.local()
        self._processes: list[ProcessPoolExecutor] = []

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return super().submit(self._delegate, fn, *args, **kwargs)

    def _delegate(self, function: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
        for _ in range(ATTEMPTS):
            process = getattr(self._own, "process", None) or self._start()
            try:
                return process.submit(function, *args, **kwargs).result()
            except BrokenExecutor:
                self._own.process = None
                if self._held_end.closed:
                    raise
        raise WorkerDiedError(f"the worker process died {ATTEMPTS} times on this trial")

    def _start(self) -> ProcessPoolExecutor:
        process = ProcessPoolExecutor(1, self._spawner, _watch, (self._lifeline,))
        self._processes.append(process)
        try:
            process.submit(os.getpid).result()
        except BrokenExecutor as error:
            raise BrokenExecutor('a worker did not start; a script needs `if __name__ == "__main__":`') from error
        self._own.process = process
        return process

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Ends running tasks too."""
        super().shutdown(wait=False, cancel_futures=True)
        self._held_end.close()
        super().shutdown()
        for process in self._processes:
            process.shutdown()
        self._lifeline.close()


def _watch(lifeline: Any) -> None:
    def exit_with_the_driver() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the driver's to handle
    threading.Thread(target=exit_with_the_driver, daemon=True).start()
