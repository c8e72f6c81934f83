"""Fixed work for the kernels."""

from functools import cache
from types import SimpleNamespace

import mskp
from mskp import kernels

SIZES = [(100, 2), (2000, 10), (20_000, 2), (20_000, 100), (20_000, 1000)]
PATH = {"steps": 3, "depth": 20}


@cache
def workload(n_items, n_scenarios):
    """A weak instance, prepared with its surrogate order, and two good selections."""
    instance = mskp.generate("weak", n_items, n_scenarios, seed=1)
    data = instance.profits, instance.weights, instance.capacity
    order = kernels.ratio_order(kernels.relax(*data).multipliers @ instance.profits, instance.weights)
    prepared = kernels.Prepared(*data, order=order)
    start, guide = prepared.greedy_complete(), prepared.greedy_complete(candidates=20, rng=1)
    return SimpleNamespace(instance=instance, data=data, order=order, prepared=prepared, start=start, guide=guide)


def knapsack_workload(n_items):
    """Arrays for mskp, and the same as lists for OR-Tools."""
    instance = mskp.generate("uncorrelated", n_items, 1, seed=1)
    profits, weights = instance.profits[0], instance.weights
    return (profits, weights, instance.capacity), (profits.tolist(), weights.tolist(), instance.capacity)
