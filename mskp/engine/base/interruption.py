"""Ctrl-C as a request to stop, so that it cannot strike between two steps and lose the result."""

# The wrappers in `signal` try to turn each handler into an enum, which would take a fifth of a small solve.
import _signal as signal  # type: ignore[import-not-found]
import threading
from collections.abc import Callable
from contextlib import suppress
from types import FrameType

from mskp.engine.base.clock import Clock


class Interruption:
    """While entered, the first Ctrl-C stops the clocks and the next one raises as usual.

    A handler that the caller installed, as asyncio.run does, is still called. An ignored signal stays ignored.
    """

    def __init__(self) -> None:
        self.happened = False
        self._clocks: list[Clock] = []
        self._previous: Callable[[int, FrameType | None], object] | None = None

    def watch(self, clock: Clock) -> Clock:
        self._clocks.append(clock)
        if self.happened:
            clock.stop()
        return clock

    def stop(self) -> None:
        self.happened = True
        for clock in self._clocks:
            clock.stop()

    def _handle(self, number: int, frame: FrameType | None) -> None:
        with suppress(*(() if self.happened else (KeyboardInterrupt,))):
            self.stop()
            if self._previous is not None:
                self._previous(number, frame)

    def __enter__(self) -> None:
        handler = signal.getsignal(signal.SIGINT)
        if callable(handler) and threading.current_thread() is threading.main_thread():
            self._previous = handler
            signal.signal(signal.SIGINT, self._handle)

    def __exit__(self, *_: object) -> None:
        if self._previous is not None:
            signal.signal(signal.SIGINT, self._previous)
