"""Proofs by a ladder of falling targets.

Each rung asks the exact engines for a selection worth the target, on the few items that pegging
leaves. If there is none, the bound drops below the target; if there is, the best is optimal.
"""

import math
from collections.abc import Generator, Iterator

import numpy as np

from mskp.engine.base.types import Ints, Mask
from mskp.engine.lp.relaxation import Relaxation, model_rows
from mskp.engine.presolve import bundle_identical
from mskp.engine.proof.branching import BranchAndBound
from mskp.engine.proof.meeting import MeetInTheMiddle
from mskp.engine.run import Run

# Work is counted in tableau cells, which take about a nanosecond each.
FIRST_SLICE, LONGEST_SLICE = 1_000_000, 8_000_000
CHEAP_RUNG = 300_000  # about what setting a rung up costs
WITHIN_REACH = 1e11
RUNG_GROWTH = 5  # each rung should take this many times the work of the last
FIRST_RUNG_ITEMS = 16
MEETING_ROWS = 6  # with more tight scenarios, its windows are too wide to filter
SPARE_SCENARIOS = 20
MAX_CELLS = 1_000_000  # of one rung's model


class Prover:
    """`branches` are relaxations that between them cover every better selection."""

    def __init__(self, run: Run, branches: list[Relaxation]) -> None:
        self.run, self.branches = run, branches
        self.ceiling = max(branch.ceiling for branch in branches)
        self.slope = 0.0  # of log(work), by unit of target
        self.last_target, self.last_work = self.ceiling, float(CHEAP_RUNG)
        self._needed_scenarios: list[int] = []  # left out once, and then violated
        self.slices = self._climb_down()

    @property
    def within_reach(self) -> bool:
        """Whether the ladder is expected to arrive at the incumbent."""
        distance = max(0, self.last_target - self.run.target)
        return math.log(self.last_work) + self.slope * distance < math.log(WITHIN_REACH)

    def _climb_down(self) -> Iterator[int]:
        """Yields the work of each slice. Ends with a proof, or when a rung is too large for memory."""
        run = self.run
        top = max(self.branches, key=lambda branch: branch.ceiling)
        place = min(len(top.losses) - 1, FIRST_RUNG_ITEMS + int(np.count_nonzero(top.multipliers)))
        stride = float(np.partition(top.losses, place)[place])
        while run.bound > run.best.value:
            target = min(run.bound, math.floor(self.last_target - stride) + 1)
            if target - run.target < stride:
                target = run.target
            work = CHEAP_RUNG
            for branch in self.branches:
                spent = yield from self._search(branch, target)
                if spent is None:
                    return
                work += spent
            run.tighten(target - 1)
            stride = self._next_stride(target, work)

    def _next_stride(self, target: int, work: float) -> float:
        descent = max(self.last_target - target, self.run.step)
        self.slope = max(0.0, math.log(work / self.last_work)) / descent
        self.last_target, self.last_work = target, work
        # A rung's work says little while it is cheap, so at most double the depth.
        depth = max(self.ceiling - target, self.run.step, 1e-15 * abs(self.ceiling))
        return min(depth, math.log(RUNG_GROWTH) / self.slope) if self.slope > 0 else depth

    def _search(self, branch: Relaxation, target: int) -> Generator[int, None, int | None]:
        """Offer the branch's best selection if it reaches the target. Returns the work, or None on giving up."""
        run, spent = self.run, 0
        while max(target, run.target) <= branch.ceiling:
            items = branch.unpegged(max(target, run.target))
            likely = branch.tightest_scenarios[: 2 * int(np.count_nonzero(branch.multipliers)) + SPARE_SCENARIOS]
            scenarios = np.array(list(dict.fromkeys(likely.tolist() + self._needed_scenarios)))
            if len(items) * len(scenarios) > MAX_CELLS:
                return None
            rung = _Rung(branch, items, scenarios, max(target, run.target))
            while rung.engines and not rung.finished:
                work, found = rung.advance(max(target, run.target))
                spent += work
                if found is not None:
                    run.offer(rung.core, found)
                    if len(overlooked := rung.core.overlooked(found, rung.scenarios, SPARE_SCENARIOS)):
                        self._needed_scenarios += overlooked.tolist()
                        break
                yield work + CHEAP_RUNG * rung.finished
            else:
                return spent if rung.finished else None
        return spent


class _Rung:
    """The exact engines, racing on one core with the scenarios most likely to matter."""

    def __init__(self, branch: Relaxation, items: Ints, scenarios: Ints, target: int) -> None:
        self.core, self.scenarios = branch.core(items), scenarios
        self.finished = False
        self._slice = FIRST_SLICE
        limit = branch.limit and branch.limit.within(self.core)
        matrix, base = model_rows(self.core.with_scenarios(scenarios), limit)
        self._bundles = bundle_identical(matrix)
        self._model = self._bundles.matrix, base, len(scenarios), target
        self._branching_started = int(np.count_nonzero(branch.multipliers)) > MEETING_ROWS
        multipliers = np.concatenate([branch.multipliers[scenarios], branch.prices])
        self.engines: list[MeetInTheMiddle | BranchAndBound] = [
            BranchAndBound(*self._model) if self._branching_started else MeetInTheMiddle(*self._model, multipliers)
        ]

    def advance(self, target: int) -> tuple[int, Mask | None]:
        """The work done by the engine whose turn it is, and the selection that it found."""
        engine = self.engines.pop(0)
        target = max(target, engine.target)
        work = engine.advance(self._slice, target)
        self._slice = min(2 * self._slice, LONGEST_SLICE)
        self.finished = engine.finished
        if not self._branching_started and work >= LONGEST_SLICE:
            self._branching_started = True
            self.engines.append(BranchAndBound(*self._model))
        if not engine.out_of_memory:
            self.engines.append(engine)
        return work, self._bundles.unbundle(engine.best) if engine.target > target else None
