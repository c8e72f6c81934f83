"""A set of distinct solutions, for TSHM and CM."""

from collections.abc import Callable

import numpy as np

from mskp.engine.run import Run
from mskp.engine.thesis.solution import Solution


class Population:
    def __init__(self, run: Run, first: Solution, size: int, build: Callable[[], Solution]) -> None:
        """`first` and built solutions. A tiny problem may have fewer than `size` distinct ones."""
        self._rng = run.rng
        self.members = [first]
        self._keys = {_key(first)}
        for _ in range(2 * size):
            if len(self.members) >= size or run.stopped:
                break
            member = build()
            if _key(member) not in self._keys:
                self._keys.add(_key(member))
                self.members.append(member)

    def best(self) -> Solution:
        return max(self.members, key=lambda member: member.value)

    def draw_pair(self) -> tuple[Solution, Solution]:
        first, second = self._rng.choice(len(self.members), 2, replace=len(self.members) < 2)
        return self.members[first], self.members[second]

    def replace_worst(self, newcomer: Solution) -> None:
        self._replace(min(range(len(self.members)), key=lambda place: self.members[place].value), newcomer)

    def replace_closest(self, newcomer: Solution) -> None:
        """In place of the nearest member, by Hamming distance, that it beats."""
        distances = {
            place: np.count_nonzero(member.selection != newcomer.selection)
            for place, member in enumerate(self.members)
            if member.value < newcomer.value
        }
        if distances:
            self._replace(min(distances, key=distances.__getitem__), newcomer)

    def _replace(self, place: int, newcomer: Solution) -> None:
        if _key(newcomer) not in self._keys:
            self._keys.remove(_key(self.members[place]))
            self._keys.add(_key(newcomer))
            self.members[place] = newcomer


def _key(solution: Solution) -> bytes:
    return np.packbits(solution.selection).tobytes()
