"""Timing calls, and showing a figure against its target."""

import math
import timeit

import numpy as np


def seconds(call, repeat=5):
    """The best of several timings."""
    timer = timeit.Timer(call)
    number, first = timer.autorange()
    return min([first, *timer.repeat(repeat - 1, number)]) / number


def best_in_turn(measure, cases, rounds):
    """The least time for each case. They take turns, so that a slow spell of the machine hits them all."""
    return np.min([[measure(case) for case in cases] for _ in range(rounds)], axis=0)


def show(what, figure, least=0, most=math.inf):
    target = f"at least {least}" if least else f"at most {most}" if most < math.inf else ""
    verdict = target and f"  ({target}: {'holds' if least <= figure <= most else 'MISSED'})"
    print(f"{what}: {figure:,.2f}{verdict}", flush=True)
