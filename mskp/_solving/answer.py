"""From a request to its one Result."""

from mskp._model.objective import Mean
from mskp._model.request import Request
from mskp._solving.conflicts import nothing_found
from mskp._solving.query import Query
from mskp._solving.ties import search_with_ties
from mskp.result import Result


def mean_for_ties(request: Request) -> Mean | None:
    return None if request.ties is None else Mean(request.model.profits, request.model.probabilities)


def answer(query: Query) -> Result:
    request = query.request
    if request.start is not None:
        query.offer(query.objective.assess(request.start))
    if request.progress:
        from mskp._display.progress import progress_line

        with progress_line(query.standing):
            search_with_ties(query, mean_for_ties(request), request.deadline, request.threads)
    else:
        search_with_ties(query, mean_for_ties(request), request.deadline, request.threads)
    if query.best is None:
        raise nothing_found(query)
    return query.result()
