"""Proofs by a ladder of falling targets.

Each rung asks the exact engines for a selection worth the target, on the few items that pegging
leaves. If there is none, the bound drops below the target; if there is, the best is optimal.
"""

import math
import threading
from collections.abc import Generator, Iterator

import numpy as np

from mskp.engine.base.types import Mask
from mskp.engine.lp.relaxation import Lagrangian, united
from mskp.engine.proof.rung import CoverRung, Rung, ValueRung
from mskp.engine.proof.stand_ins import MAX_CELLS, StandIn, stand_ins_for
from mskp.engine.run import Run

CHEAP_RUNG = 300_000  # about the work of setting a rung up
TRIVIAL_RUNG = CHEAP_RUNG + 10_000  # after one with less work, the depth is tripled
WITHIN_REACH = 1e11
FAVOUR = 8  # the side that is expected to pay gets this many times the other's work
# On lumpy data the cost of a proof is hard to foresee, so it is favoured less, and only for this much work.
LUMPY_FAVOUR, LUMPY_PATIENCE = 4, 300_000_000
RUNG_GROWTH = 5  # each rung should take this many times the work of the last
FIRST_RUNG_ITEMS = 16
FIRST_LUMPY_STRIDE = 0.1  # of the gap
LUMPY_LIFT = 0.3  # a rung on lumpy data lies at least this far into the gap,
CLOSE, CLOSE_STEPS = 0.1, 4  # until that has shrunk to this share of the LP's, or to this many possible values
RULE_ENTRIES, SPARE_RULES = 20_000, 20  # slack rules past this many entries are left out until they are broken


class Prover:
    """`branches` are relaxations that between them cover every better selection. Any thread may call `advance`."""

    def __init__(self, run: Run, branches: list[Lagrangian], lumpy: bool = False) -> None:
        self.run, self.branches, self.lumpy = run, branches, lumpy
        self._n_threads, self._work = 1, 0
        self.ceiling = max(branch.ceiling for branch in branches)
        self.slope = 0.0  # of log(work), by unit of target
        self.last_target, self.last_work = self.ceiling, float(CHEAP_RUNG)
        self._stand_ins = stand_ins_for(branches, lumpy)
        self._needed_rules: list[int] = []  # left out once, and then broken
        self._favourite: type | None = None  # the kind of engine that won the last race
        self._ladder = self._climb_down()
        self._rung: Rung | None = None
        self._source: tuple[Lagrangian, StandIn]  # of that rung
        self._lock = threading.Lock()

    @property
    def within_reach(self) -> bool:
        """Whether the ladder is expected to arrive at the incumbent."""
        distance = max(0, self.last_target - self.run.target)
        return math.log(self.last_work) + self.slope * distance < math.log(WITHIN_REACH)

    @property
    def favour(self) -> float:
        """How many times the search's work the proof deserves."""
        if not self.within_reach:
            return 1 / FAVOUR
        return FAVOUR if not self.lumpy else LUMPY_FAVOUR if self._work < LUMPY_PATIENCE else 1

    def share_among(self, n_threads: int) -> None:
        self._n_threads = n_threads

    def advance(self) -> int | None:
        """Does a slice and returns its work, or None if there is nothing for this thread to do."""
        with self._lock:
            rung, setting_up = self._rung, 0
            if rung is not None and rung.target > self.run.bound:
                rung.finished = True  # a rival has answered it
            if rung is None or rung.over:
                rung = self._rung = next(self._ladder, None)
                if rung is None:
                    return None
                setting_up = CHEAP_RUNG + rung.work
            engine, source = rung.take(), self._source
        if engine is None:
            return setting_up or None
        work, found = rung.advance(engine, max(rung.target, self.run.target))
        with self._lock:
            if found is not None:
                work += self._offer(rung, *source, found)
            rung.give_back(engine, work, self._n_threads)
            self._work += work
        return setting_up + work

    def _offer(self, rung: Rung, branch: Lagrangian, stand_in: StandIn, found: Mask) -> int:
        """If the selection is worth less than the rung thinks, the rung starts again with what it lacked.

        Returns the work of finding what that is.
        """
        work = 0
        if not self.run.offer(rung.core, found):
            self._needed_rules += rung.core.broken_rules(found)[:SPARE_RULES].tolist()
            rung.stale = True
        elif rung.core.value(rung.core.totals(found)) > self.run.best.value:
            work = self._stand_ins.correct(branch, stand_in, rung.core.lift(found, branch.problem))
            rung.stale = True
        rung.stale |= self.lumpy
        return work

    def _climb_down(self) -> Iterator[Rung]:
        """Resumed when a rung is over. Ends with a proof, or when a rung is too large for memory."""
        run = self.run
        top = max(self.branches, key=lambda branch: branch.ceiling)
        place = min(len(top.losses) - 1, FIRST_RUNG_ITEMS + top.n_tight)
        stride = float(np.partition(top.losses, place)[place])
        if self.lumpy and run.found:
            stride = max(stride, FIRST_LUMPY_STRIDE * (self.ceiling - run.target))
        while run.bound > run.best.value:
            target = min(run.bound, math.floor(self.last_target - stride) + 1)
            if target - run.target < stride or (not run.found and top.ceiling - target >= top.losses.max()):
                target = run.target
            if self.lumpy:
                target = max(target, self._lumpy_target())
            work = CHEAP_RUNG
            for branch in self.branches:
                spent = yield from self._search(branch, target)
                if spent is None:
                    return
                work += spent
            if not self._is_overtaken(target):
                run.tighten(target - 1)
                stride = self._next_stride(target, work)

    def _is_overtaken(self, target: int) -> bool:
        """A rung on lumpy data stops at its first selection, and then the next target is chosen afresh."""
        return self.lumpy and self.run.target > target

    def _lumpy_target(self) -> int:
        """A tree that is cut well finds a cover sooner the higher its target, so the last steps are a bisection."""
        run = self.run
        is_close = run.bound - run.target < max(CLOSE * (self.ceiling - run.target), CLOSE_STEPS * run.step)
        return run.target if is_close or not run.found else run.target + int((run.bound - run.target) * LUMPY_LIFT)

    def _next_stride(self, target: int, work: float) -> float:
        descent = max(self.last_target - target, self.run.step)
        self.slope = max(0.0, math.log(work / self.last_work)) / descent
        self.last_target, self.last_work = target, work
        # A rung's work says little while it is cheap, so at most double the depth.
        depth = max(self.ceiling - target, self.run.step, 1e-15 * abs(self.ceiling))
        if work < TRIVIAL_RUNG:
            return 2 * depth
        return min(depth, math.log(RUNG_GROWTH) / self.slope) if self.slope > 0 else depth

    def _search(self, branch: Lagrangian, target: int) -> Generator[Rung, None, int | None]:
        """Offer the branch's best selection if it reaches the target. Returns the work, or None on giving up."""
        run, spent = self.run, 0
        while max(target, run.target) <= min(branch.ceiling, run.bound):
            rung = self._open(branch, max(target, run.target))
            if rung is None:
                return None
            rung.favourite = self._favourite
            yield rung
            spent, self._favourite = spent + rung.work, rung.favourite
            if not rung.stale:
                return spent if rung.finished else None
            if self._is_overtaken(target):
                break
        return spent

    def _open(self, branch: Lagrangian, target: int) -> Rung | None:
        items = branch.unpegged(target)
        if (stand_in := self._stand_ins.for_core(branch, items)) is None:
            return None
        core, scenarios, totals = stand_in
        rules, prices = branch.likely_rules(core, RULE_ENTRIES), branch.prices
        if (exclusions := self.run.exclusions) is not None:
            core = core.with_rules(core.project_rows(exclusions))
            rules = np.append(rules, np.arange(len(exclusions)) + len(prices) - 1)
            prices = np.append(prices, np.zeros(len(exclusions)))
        if self._needed_rules:
            rules = united(rules, np.array(self._needed_rules), len(prices) - 1)
        if len(items) * len(rules) > MAX_CELLS:
            return None
        self._source = branch, stand_in
        if self.lumpy:
            return CoverRung(core, target)
        if scenarios is None:
            return ValueRung(core, rules, target, totals)
        duals = np.concatenate([branch.multipliers[scenarios], prices[:1], prices[1 + rules]])
        return ValueRung(core, rules, target, totals, duals)


class Rivals:
    """Two provers that get equal work. Each also gains from the bounds that the other proves."""

    def __init__(self, *provers: Prover) -> None:
        self._work = dict.fromkeys(provers, 0)

    @property
    def favour(self) -> float:
        return max(prover.favour for prover in self._work)

    def share_among(self, n_threads: int) -> None:
        for prover in self._work:
            prover.share_among(-(-n_threads // len(self._work)))

    def advance(self) -> int | None:
        for prover in sorted(self._work, key=self._work.__getitem__):
            if (work := prover.advance()) is not None:
                self._work[prover] += work
                return work
        return None
