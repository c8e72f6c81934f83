"""Live progress on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from datetime import timedelta

from rich.columns import Columns
from rich.console import Console, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.text import Text

from mskp.result import TracePoint, relative_gap

LOG_SECONDS = 30
LEAST_TRIAL_SECONDS = 0.01  # so that trials with a limit of 0 count too


def progress_line(standing: Callable[[], TracePoint | None]) -> AbstractContextManager[object]:
    """Value, bound and time."""

    def describe() -> str:
        if (point := standing()) is None:
            return "looking for a selection"
        seconds, value, bound = point
        return f"value {value:,.12g}   bound {bound:,.12g}   gap {relative_gap(value, bound):.4%}   {seconds:.1f} s"

    return live_line(describe)


def live_line(describe: Callable[[], str]) -> AbstractContextManager[object]:
    """Shown only on a terminal or in a notebook."""
    return _live(lambda: Text(describe())) if sys.stderr.isatty() or Console().is_jupyter else nullcontext()


@contextmanager
def trial_progress(n_planned: int, time_limits: list[float]) -> Iterator[Callable[[float], None]]:
    """Yields what to call with each ended trial's time limit. A log gets a line now and then instead of a bar."""
    started, total = time.monotonic(), sum(time_limits) + LEAST_TRIAL_SECONDS * len(time_limits)
    n_done, spent, last_logged = n_planned - len(time_limits), 0.0, started
    live = sys.stderr.isatty()

    def status() -> str:
        elapsed = time.monotonic() - started
        left = f", about {timedelta(seconds=round(elapsed * (total - spent) / spent))} left" if spent else ""
        return f"{n_done:,} of {n_planned:,} trials after {timedelta(seconds=round(elapsed))}{left}"

    def advance(time_limit: float) -> None:
        nonlocal n_done, spent, last_logged
        n_done, spent = n_done + 1, spent + time_limit + LEAST_TRIAL_SECONDS
        if not live and time.monotonic() - last_logged > LOG_SECONDS:
            last_logged = time.monotonic()
            print(status(), file=sys.stderr, flush=True)

    def render() -> RenderableType:
        return Columns([ProgressBar(total, spent, width=20), Text(status())])

    with _live(render) if live else nullcontext():
        yield advance


def _live(render: Callable[[], RenderableType]) -> Live:
    return Live(console=Console(stderr=True), get_renderable=render, transient=True, redirect_stdout=False)
