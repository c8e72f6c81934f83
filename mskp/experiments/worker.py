"""A process that makes calls for another, so that a crash or a hang in one of them harms nothing else."""

import multiprocessing
import os
import signal
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

ATTEMPTS = 2  # a worker that was killed gets another go; a call that kills two has failed
POLL_SECONDS = 0.1
EXIT_SECONDS = 2  # for an idle worker to flush its files and run its exit handlers
GUARD = Path(__file__).with_name("guard.py")


class WorkerDiedError(Exception):
    """The call ended every process that it was given to."""


class Worker:
    """For one thread. Its process starts when it is needed, and never outlives the one that started it."""

    def __init__(self) -> None:
        self._child: _Child | None = None

    def call(self, function: Callable[[], Any], abandoned: Callable[[], bool]) -> Any:
        """Once `abandoned` is true, the process is killed and InterruptedError is raised."""
        for _ in range(ATTEMPTS):
            child = self._child or self._start(abandoned)
            try:
                returned, outcome = child.ask(function, abandoned)
            except WorkerDiedError:
                self._child = None
                continue
            except BaseException:
                self._child = None
                raise
            if returned:
                return outcome
            raise outcome
        raise WorkerDiedError(f"the worker process died {ATTEMPTS} times on this trial")

    def close(self) -> None:
        if self._child is not None:
            self._child.end(EXIT_SECONDS)
            self._child = None

    def _start(self, abandoned: Callable[[], bool]) -> "_Child":
        child = _Child()
        try:
            child.ask(os.getpid, abandoned)
        except WorkerDiedError as error:
            raise BrokenExecutor('a worker did not start; a script needs `if __name__ == "__main__":`') from error
        self._child = child
        return child


class _Child:
    def __init__(self) -> None:
        spawner = multiprocessing.get_context("spawn")
        self._connection, far_end = spawner.Pipe()
        self._process = spawner.Process(target=_serve, args=(far_end,), name="mskp-worker", daemon=True)
        with far_end:
            self._process.start()
        self._guard = subprocess.Popen(
            [sys.executable, "-I", "-S", str(GUARD), str(self._process.pid)],
            stdin=subprocess.PIPE,
            start_new_session=True,  # so that it survives a signal to the driver's whole group
        )

    def ask(self, function: Callable[[], Any], abandoned: Callable[[], bool]) -> Any:
        """The process is ended if no answer comes."""
        try:
            self._connection.send(function)
            # The pipe alone would not tell of a death while a process that the worker forked holds it open.
            while not self._connection.poll(POLL_SECONDS):
                if abandoned():
                    raise InterruptedError("cancelled")
                if not self._process.is_alive() and not self._connection.poll():
                    raise EOFError
            return self._connection.recv()
        except BaseException as error:
            self.end(0)
            if isinstance(error, EOFError | ConnectionError):
                raise WorkerDiedError from None
            raise

    def end(self, patience: float) -> None:
        self._connection.close()
        self._process.join(patience)
        self._guard.communicate()
        self._process.kill()
        self._process.join()


def _serve(connection: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the driver's to handle
    if sys.platform != "win32":
        os.setpgid(0, 0)  # so that the guard also finds the programs that a call starts
    multiprocessing.current_process().daemon = False  # or a call could start no processes
    with suppress(EOFError, ConnectionError):
        while True:
            function = connection.recv()
            try:
                answer = True, function()
            except BaseException as error:
                answer = False, error
            for stream in filter(None, (sys.stdout, sys.stderr)):
                with suppress(OSError, ValueError):
                    stream.flush()
            connection.send(answer)
