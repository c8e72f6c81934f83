"""The live line that shows value, bound and time."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live
from rich.text import Text

from mskp.result import TracePoint, relative_gap


@contextmanager
def progress_line(standing: Callable[[], TracePoint]) -> Iterator[None]:
    """On standard error, and only if that is a terminal or a notebook."""

    def render() -> Text:
        time, value, bound = standing()
        gap = relative_gap(value, bound)
        return Text(f"value {value:,.12g}   bound {bound:,.12g}   gap {gap:.4%}   {time:.1f} s")

    console = Console(stderr=True)
    if not (sys.stderr.isatty() or console.is_jupyter):
        yield
        return
    with Live(console=console, get_renderable=render, transient=True, refresh_per_second=8, redirect_stdout=False):
        yield
