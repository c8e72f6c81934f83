"""The first steps of a run: a greedy answer, then the LP's bound."""

import numpy as np

from mskp.engine.moves import Moves
from mskp.engine.problem import Problem
from mskp.engine.relaxation import Relaxation
from mskp.engine.run import Run
from mskp.engine.sifting import first_relaxation, relax


def offer_first_answer(run: Run, problem: Problem) -> Relaxation:
    """A greedy selection and a bound from the average scenario. This much is done whatever the clock says."""
    relaxation = first_relaxation(problem)
    if problem.n_items == 0:
        run.offer(problem, problem.empty(), int(problem.offsets.min()))
    else:
        offer_rounding(run, relaxation)
    return relaxation


def offer_rounding(run: Run, relaxation: Relaxation) -> None:
    """Pack greedily: the LP's items by their share in it, then the rest in surrogate order."""
    problem, order = relaxation.problem, relaxation.order.worthwhile
    order = order[np.argsort(-relaxation.x[order], kind="stable")]
    selection = Moves(problem, run.clock).complete(problem.empty(), order)
    run.offer(problem, selection, relaxation.bound)


def solve_relaxation(run: Run, start: Relaxation) -> Relaxation:
    """The best relaxation within the time; each better bound goes to the run."""
    best = start
    for best in relax(start, run.clock):
        run.tighten(best.bound)
    return best
