"""The default method: presolve, relax, then prove and search side by side."""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from mskp.engine.base.clock import Clock
from mskp.engine.base.cores import usable_cores
from mskp.engine.knapsack.programme import STATE_LIMIT, solve_knapsack
from mskp.engine.lp.relaxation import Relaxation
from mskp.engine.presolve import drop_dominated_scenarios, settle_items
from mskp.engine.problem import Problem
from mskp.engine.proof.count_split import split_on_count
from mskp.engine.proof.prover import Prover
from mskp.engine.run import Run
from mskp.engine.search.searcher import tabu_slices
from mskp.engine.start import relax_and_round

# A narrow pass of the dynamic programme solves most instances, and gives the next a good incumbent.
STATE_LIMITS = (STATE_LIMIT >> 4, STATE_LIMIT)
OPENING_WORK = 2_000_000  # about two milliseconds
FAVOUR = 8  # the side that is expected to pay gets this many times the other's work


@dataclass(frozen=True)
class Auto:
    """Proves the optimum where that is within reach, and otherwise searches and bounds the gap."""

    def _search(self, run: Run) -> None:
        problem = drop_dominated_scenarios(run.problem)
        if problem.n_scenarios == 1:
            _solve_one_scenario(run, problem, STATE_LIMITS)
            if run.stopped:
                return
        problem = settle_items(problem)
        root = relax_and_round(run, problem)
        tight = np.flatnonzero(root.multipliers)
        if len(tight) == 1 < problem.n_scenarios and not run.stopped:
            # The optimum of the one scenario that binds is a bound, and often the answer.
            _solve_one_scenario(run, problem.with_scenarios(tight), (STATE_LIMIT >> 8,))
        if not run.stopped:
            _prove_and_search(run, root)


def _solve_one_scenario(run: Run, problem: Problem, state_limits: tuple[int, ...]) -> None:
    offset = int(problem.offsets[0])
    # A stopped clock gives the greedy answer, which a gap limit or a callback should see at once.
    passes = [(Clock(0), 0)] if run.on_change else []
    for clock, max_states in passes + [(run.clock, limit) for limit in state_limits]:
        known = max(-1, run.best.value - offset)
        selection, _, bound = solve_knapsack(
            problem.profits[0], problem.weights, problem.capacity, clock, max_states, known
        )
        run.offer(problem, selection, offset + bound)
        if run.stopped or (max_states and next(run.iterations(), None) is None):
            return


def _prove_and_search(run: Run, root: Relaxation) -> None:
    # Easy instances end in these few milliseconds, before any thread starts.
    prover = Prover(run, [root])
    _work_through(run, prover.slices, OPENING_WORK)
    _work_through(run, tabu_slices(run, [root], run.rng), OPENING_WORK)
    branches = [root] if run.stopped else split_on_count(run, root)
    if branches != [root]:
        prover = Prover(run, branches)
    _work_through(run, prover.slices, 5 * OPENING_WORK)
    if run.stopped:
        return

    n_helpers = (run.threads or usable_cores()) - 1
    own, *others = (tabu_slices(run, branches, rng) for rng in run.rng.spawn(1 + n_helpers))
    with ThreadPoolExecutor(max(1, n_helpers), "mskp-search") as pool:
        try:
            helpers = [pool.submit(_work_through, run, search) for search in others]
            _work_through(run, _alternate(prover, own))
        except BaseException:
            run.clock.stop()
            raise
    for helper in helpers:
        helper.result()


def _alternate(prover: Prover, search: Iterator[int]) -> Iterator[int]:
    """Shares one thread by work done, never by the clock, so that a seeded run repeats."""
    proof_lead = 0.0
    while True:
        work = next(prover.slices, None) if proof_lead < 0 else None
        if work is None:
            work = next(search)
            proof_lead -= work
        else:
            proof_lead += work / FAVOUR if prover.within_reach else work * FAVOUR
        yield work


def _work_through(run: Run, slices: Iterator[int], work: float = math.inf) -> None:
    try:
        for _ in run.iterations():
            work -= next(slices, math.inf)
            if not work > 0:
                return
    except BaseException:
        run.clock.stop()
        raise
