"""The two-stage hybrid method (Algorithms 10 to 13)."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from mskp.engine.base.types import Mask
from mskp.engine.run import Run
from mskp.engine.thesis.guidance import spaces
from mskp.engine.thesis.population import Population
from mskp.engine.thesis.solution import Solution
from mskp.engine.thesis.space import Space
from mskp.errors import check_integer
from mskp.methods.greedy import ThesisMethod

PATIENCE = 60  # idle generations on one core


@dataclass(frozen=True, kw_only=True)
class TSHM(ThesisMethod):
    """Fuse two members, let CP-SAT fill the child, and explore it; refresh all but the best after `generations`."""

    population: int = 35
    generations: int = 30

    def __post_init__(self) -> None:
        super().__post_init__()
        check_integer("population", self.population, 2)
        check_integer("generations", self.generations, 1)

    def _search(self, run: Run) -> None:
        for space, start in spaces(run, self.guided, self.depth, PATIENCE):
            build = partial(self._random_member, space)
            population = Population(run, start, self.population, build)
            for generation, _ in enumerate(space.iterations(), start=1):
                first, second = population.draw_pair()
                fused = space.repair(_fuse(first.selection, second.selection, run.rng))
                child = space.explore(space.reoptimise(fused, hint=fused))
                population.replace_worst(space.offer(child))
                if generation % self.generations == 0:
                    population = Population(run, population.best(), self.population, build)

    def _random_member(self, space: Space) -> Solution:
        problem = space.problem
        selection = space.complete(problem.empty(), np.arange(problem.n_items), list_size=problem.n_items)
        return space.offer(space.explore(selection) if self.guided else space.valued(selection))


def _fuse(first: Mask, second: Mask, rng: np.random.Generator) -> Mask:
    """The common items, and each other item of either parent with probability 1/2."""
    return (first & second) | ((first ^ second) & (rng.random(len(first)) < 0.5))
