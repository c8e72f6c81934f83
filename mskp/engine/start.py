"""The first steps of a run: a greedy answer, then the LP's bound."""

import numpy as np

from mskp.engine.base.orders import as_integers, order_by
from mskp.engine.lp.relaxation import Relaxation
from mskp.engine.lp.sifting import first_relaxation, relax
from mskp.engine.problem import Problem
from mskp.engine.run import Run
from mskp.engine.thesis.moves import Moves

ROUNDING_INTERVAL = 5  # a long LP gives selections on its way


def relax_and_round(run: Run, problem: Problem) -> Relaxation:
    best = rounded = offer_first_answer(run, problem)
    for count, best in enumerate(relax(rounded, run.clock), start=1):
        run.tighten(best.bound)
        if count % ROUNDING_INTERVAL == 0:
            _offer_rounding(run, rounded := best)
    if best is not rounded and run.bound > run.best.value:
        _offer_rounding(run, best)
    return best


def offer_first_answer(run: Run, problem: Problem) -> Relaxation:
    """A greedy selection and a bound from the average scenario. This much is done whatever the clock says."""
    relaxation = first_relaxation(problem)
    if problem.n_items == 0:
        run.offer(problem, problem.empty(), int(problem.offsets.min()))
    else:
        _offer_rounding(run, relaxation)
    return relaxation


def _offer_rounding(run: Run, relaxation: Relaxation) -> None:
    """Pack greedily: the LP's items by their share in it, then the rest in surrogate order."""
    problem = relaxation.problem
    order, n_worthwhile = order_by(as_integers(relaxation.surrogates), problem.weights)
    order = order[(np.arange(len(order)) < n_worthwhile) | (relaxation.x[order] > 0.5)]
    order = order[np.argsort(-relaxation.x[order], kind="stable")]
    selection = Moves(problem, run.clock).complete(problem.empty(), order)
    run.offer(problem, selection, relaxation.bound)


def solve_relaxation(run: Run, start: Relaxation) -> Relaxation:
    """The best relaxation within the time; each better bound goes to the run."""
    best = start
    for best in relax(start, run.clock):
        run.tighten(best.bound)
    return best
