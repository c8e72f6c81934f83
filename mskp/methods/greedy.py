"""GP, then EP (Algorithms 7 and 8): the start of every method of the thesis."""

from dataclasses import dataclass

from mskp.engine.run import Run
from mskp.engine.thesis.guidance import spaces
from mskp.errors import InputError, check_integer


@dataclass(frozen=True, kw_only=True)
class ThesisMethod:
    """`guided` searches cores of the LP with its surrogate order; otherwise the method runs as printed.

    `depth` limits EP's moves on each side of the critical item (None: no limit; 0: no exploring).
    """

    guided: bool = True
    depth: int | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.guided, bool):
            raise InputError(f"guided must be True or False, not {self.guided!r}")
        if self.depth is not None:
            check_integer("depth", self.depth)


@dataclass(frozen=True, kw_only=True)
class Greedy(ThesisMethod):
    """The best greedy selection over the item orders, explored to a local optimum."""

    def _search(self, run: Run) -> None:
        next(spaces(run, self.guided, self.depth, patience=0), None)
