"""Sharing the time and the cores among many queries."""

import math
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait

from mskp._model.request import Request
from mskp._solving.query import Query
from mskp.engine.base.cores import usable_cores

Step = Callable[[Query, float, int], None]  # works on a query until a time, with so many threads
GENEROSITY = 2  # most queries end early, so each may take this many times its even share of the time
LEAST_SECONDS = 0.02  # a shorter turn would go to setting up
WAKE_SECONDS = 0.1  # on Windows, Ctrl-C cannot interrupt a wait without a timeout


def take_turns(request: Request, queries: Sequence[Query], step: Step, until: float) -> None:
    """Gives each query a turn. Those that ran out of time get another, if a longer one can be afforded."""
    n_cores = request.threads or usable_cores()
    waiting = deque((query, 0.0) for query in queries if not query.impossible)
    n_workers, lock = min(n_cores, len(waiting)), threading.Lock()
    n_busy = 0

    def next_turn() -> tuple[Query, float, int] | None:
        with lock:
            while waiting and request.has_time(until):
                left, n_open = until - request.clock.elapsed(), len(waiting)
                query, had = waiting.popleft()
                share = GENEROSITY * n_workers / (n_open + n_workers) if had == 0 else n_workers / n_open
                seconds = min(left, max(LEAST_SECONDS, share * left))
                if seconds > had:
                    return query, seconds, max(1, n_cores // (n_open + n_busy))
            return None

    def work() -> None:
        nonlocal n_busy
        try:
            while (turn := next_turn()) is not None:
                query, seconds, threads = turn
                with lock:
                    n_busy += 1
                end = request.clock.elapsed() + seconds
                step(query, min(end, until), threads)
                with lock:
                    n_busy -= 1
                    if seconds < math.inf and _wants_more(query):
                        waiting.append((query, seconds))
        except BaseException:
            request.interruption.stop()
            raise

    try:
        _on_threads(work, n_workers)
    except KeyboardInterrupt:
        request.interruption.stop()


def _wants_more(query: Query) -> bool:
    if query.proved:
        return not query.inner and query.ties_proved is False and query.iterations_left != 0
    return query.stop_reason == "time_limit" and not query.exhausted


def _on_threads(work: Callable[[], None], n_threads: int) -> None:
    if n_threads <= 1:
        work()
        return
    with ThreadPoolExecutor(n_threads - 1, "mskp-query") as pool:
        others = [pool.submit(work) for _ in range(n_threads - 1)]
        work()
        while wait(others, WAKE_SECONDS).not_done:
            pass
    for other in others:
        other.result()
