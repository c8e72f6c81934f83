"""solve(): runs a method and reports in the user's units."""

from collections.abc import Callable
from fractions import Fraction
from typing import Literal

from mskp._model.objective import objective_for
from mskp._model.request import Request
from mskp._model.selection import Items, Selection
from mskp._solving.answer import answer
from mskp._solving.limits import Limits
from mskp._solving.query import Query
from mskp.instance import Instance
from mskp.methods import Method
from mskp.result import Result


def solve(
    instance: Instance,
    method: str | Method = "auto",
    *,
    tail: float | Fraction | None = None,
    ties: Literal["mean"] | None = None,
    time_limit: float | None = 10.0,
    iteration_limit: int | None = None,
    gap_limit: float = 0.0,
    seed: int = 0,
    threads: int | None = None,
    initial: Selection | None = None,
    include: Items | None = None,
    exclude: Items | None = None,
    on_improvement: Callable[[Result], object] | None = None,
    progress: bool = False,
) -> Result:
    """Find a selection that fits and whose worst scenario is as good as possible, with a bound.

    With a `tail`, the value is the mean of that worst share of the scenarios' probability. With `ties="mean"`,
    the selection has the best mean of those with the best value.

    The search ends at a proof, at the first limit reached, or on Ctrl-C. `time_limit` is in seconds
    (None: no limit), `gap_limit` is a share as in `Result.gap`, and `threads` defaults to every core.
    The result is at least as good as `initial`, holds the items of `include` and none of `exclude`.
    `on_improvement` gets a Result for each better selection; `progress` shows a line on a terminal.
    Under rules there may be no result: InfeasibleError says that none exists, NoSelectionError that none was found.
    """
    request = Request(
        instance, method, time_limit, iteration_limit, gap_limit, seed, threads,
        initial, include, exclude, on_improvement, progress, ties, tail,
    )  # fmt: skip
    model = request.model
    with request.interruption:
        objective = objective_for(model.profits, model.probabilities, request.share)
        return answer(Query(request, objective, Limits.of(model, request.forced)))
