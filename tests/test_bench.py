"""The comparison is fair only if every solver gets the same problem."""

import importlib
import itertools

import numpy as np
import pytest
from conftest import ROOT

from mskp._model.objective import value_of


@pytest.mark.parametrize(
    "name", ["simulated-10-7-0.5-1+prerequisites+tail30", "ballots-10-3-0.6-1+alternatives", "mkp-10-3-0.5-1"]
)
def test_every_solver_of_the_comparison_finds_the_optimum(monkeypatch, name):
    monkeypatch.syspath_prepend(ROOT / "bench")
    cases, peers, compare = map(importlib.import_module, ("cases", "peers", "compare"))
    case = cases.load(name)
    selections = filter(case.instance.fits, np.array(list(itertools.product([False, True], repeat=10))))
    optimum = max(value_of(case.instance, selection, case.tail) for selection in selections)
    for solver in ["mskp", *compare.GENERAL]:
        outcome = peers.outcome(solver, case, 60, 1)
        assert (solver, outcome["value"], outcome["proved"]) == (solver, optimum, True)
