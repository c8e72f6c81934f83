"""A metaheuristic of your own from mskp's kernels: iterated local search with path relinking."""

import numpy as np

import mskp
from mskp import kernels


def iterated_search(instance, time_limit=None, seed=0, rounds=200, kick=3):
    """Has the signature that an experiment plan expects. It stops after `rounds`, whatever the clock says."""
    rng = np.random.default_rng(seed)
    data = instance.profits, instance.weights, instance.capacity
    multipliers = kernels.relax(*data).multipliers
    prepared = kernels.Prepared(*data, order=kernels.ratio_order(multipliers @ instance.profits, instance.weights))

    best = prepared.explore(prepared.greedy_complete())
    for _ in range(rounds):
        kicked = best.selection.copy()
        kicked[rng.permutation(np.flatnonzero(kicked))[:kick]] = False
        rival = prepared.explore(prepared.greedy_complete(kicked, candidates=30, rng=rng))
        best = prepared.path_relink(rival.selection, best.selection)
    return best.selection


if __name__ == "__main__":
    instance = mskp.generate("weak", n_items=500, n_scenarios=5, seed=1)
    print("found", instance.evaluate(iterated_search(instance)), "optimum", mskp.solve(instance).value)
