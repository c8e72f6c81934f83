"""A script that kills the worker with the given process id, and all that it started, once standard input closes.

A worker cannot watch its driver itself, since a function that is stuck in C can hold the GIL for ever.
"""

import os
import signal
import sys

if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    worker = int(sys.argv[1])
    sys.stdin.buffer.read()
    # A worker leads a process group, except on Windows and while it starts.
    for target in [worker] if sys.platform == "win32" else [-worker, worker]:
        try:
            os.kill(target, getattr(signal, "SIGKILL", signal.SIGTERM))
            break
        except OSError:
            continue
