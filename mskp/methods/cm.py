"""The combined method: GRASP with path relinking (Algorithms 14 to 18)."""

from dataclasses import dataclass
from functools import partial

from mskp.engine.run import Run
from mskp.engine.thesis.guidance import spaces
from mskp.engine.thesis.population import Population
from mskp.engine.thesis.solution import Solution
from mskp.engine.thesis.space import Space
from mskp.errors import check_integer
from mskp.methods.greedy import ThesisMethod

PATIENCE = 100  # idle iterations on one core
LEAST_POPULATION = 10


@dataclass(frozen=True, kw_only=True)
class CM(ThesisMethod):
    """Build a population by GRASP, then relink pairs of its members.

    `population` defaults to max(scenarios, 10). `candidates` is the length of the restricted
    candidate list, and `steps` limits the steps of one path (None: one for each missing item).
    """

    population: int | None = None
    candidates: int = 20
    steps: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_integer("candidates", self.candidates, 1)
        if self.population is not None:
            check_integer("population", self.population, 2)
        if self.steps is not None:
            check_integer("steps", self.steps, 1)

    def _search(self, run: Run) -> None:
        size = self.population or max(run.problem.n_scenarios, LEAST_POPULATION)
        for space, start in spaces(run, self.guided, self.depth, max(PATIENCE, size)):
            population = Population(run, start, size, partial(self._grasp, space))
            for _ in space.iterations():
                origin, guide = population.draw_pair()
                guide = space.explore(guide.selection)
                population.replace_closest(space.offer(space.relink(origin.selection, guide.selection, self.steps)))

    def _grasp(self, space: Space) -> Solution:
        list_size = min(self.candidates, space.problem.n_items)
        selection = space.complete(space.problem.empty(), space.random_order().worthwhile, list_size)
        return space.offer(space.explore(selection))
