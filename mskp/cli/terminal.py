"""Plain text for the terminal."""

import sys

from mskp._display.text import printable

FALLS_SHORT, BAD_INPUT, INTERRUPTED = 1, 2, 130


def notice(text: str) -> None:
    print(printable(text), file=sys.stderr)


def number(value: float) -> str:
    return f"{value:,}" if isinstance(value, int) else f"{value:,.15g}"
