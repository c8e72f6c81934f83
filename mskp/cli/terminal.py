"""Plain text for the terminal, and the exit statuses."""

import sys

from mskp._display.text import printable

FALLS_SHORT, BAD_INPUT, NO_SELECTION, INTERRUPTED = 1, 2, 3, 130


def notice(text: str) -> None:
    print(printable(text), file=sys.stderr)
