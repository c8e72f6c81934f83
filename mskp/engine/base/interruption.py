"""Ctrl-C as a request to stop, so that it cannot strike between two steps and lose the result."""

import signal
import threading

from mskp.engine.base.clock import Clock


class Interruption:
    """While entered, the first Ctrl-C stops the clocks and the next one raises as usual.

    A handler that the caller installed is left alone.
    """

    def __init__(self, clock: Clock) -> None:
        self.clocks = [clock]
        self.happened = False
        self._installed = False

    def stop(self) -> None:
        self.happened = True
        for clock in self.clocks:
            clock.stop()

    def _handle(self, *_: object) -> None:
        if self.happened:
            raise KeyboardInterrupt
        self.stop()

    def __enter__(self) -> None:
        if threading.current_thread() is threading.main_thread():
            self._installed = signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if self._installed:
            signal.signal(signal.SIGINT, self._handle)

    def __exit__(self, *_: object) -> None:
        if self._installed:
            signal.signal(signal.SIGINT, signal.default_int_handler)
