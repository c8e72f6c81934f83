"""The kernels as one would write them in NumPy, and OR-Tools' knapsack solver."""

import numpy as np
from ortools.algorithms.python.knapsack_solver import KnapsackSolver, SolverType
from scipy.optimize import linprog


def greedy_complete(instance, selection, order):
    selection, weights = selection.copy(), instance.weights
    room = instance.capacity - weights @ selection
    waiting = order[~selection[order]]
    while len(waiting := waiting[weights[waiting] <= room]):
        fitting = waiting[np.cumsum(weights[waiting]) <= room]
        selection[fitting] = True
        room -= weights[fitting].sum()
        waiting = waiting[len(fitting) :]
    return selection


def make_room(instance, selection, from_the_back):
    excess = instance.weights @ selection - instance.capacity
    if excess > 0:
        selection[from_the_back[: np.searchsorted(np.cumsum(instance.weights[from_the_back]), excess) + 1]] = False


def explore_once(instance, selection, order, depth=None):
    """One best move. Like the kernel, it values a neighbour by its changes alone."""
    totals = instance.profits @ selection
    from_the_back = order[selection[order]][::-1]

    def neighbours():
        for item in from_the_back[:depth]:
            neighbour = selection.copy()
            neighbour[item] = False
            yield greedy_complete(instance, neighbour, order[order != item])
        for item in order[~selection[order]][:depth]:
            neighbour = selection.copy()
            neighbour[item] = True
            make_room(instance, neighbour, from_the_back)
            yield greedy_complete(instance, neighbour, order)

    best, best_value = selection, totals.min()
    for neighbour in neighbours():
        changed = np.flatnonzero(neighbour != selection)
        value = (totals + instance.profits[:, changed] @ np.where(neighbour[changed], 1, -1)).min()
        if value > best_value:
            best, best_value = neighbour, value
    return best


def path_relink(instance, start, guide, order, steps, depth):
    missing = order[(guide & ~start)[order]]
    steps, seen = min(steps, len(missing)), [start]
    for step in range(1, steps + 1):
        current = seen[-1].copy()
        current[missing[: step * len(missing) // steps]] = True
        make_room(instance, current, order[(current & ~guide)[order]][::-1])
        current = greedy_complete(instance, current, order)
        while (better := explore_once(instance, current, order, depth)) is not current:
            current = better
        seen.append(current)
    return max([*seen, guide], key=instance.evaluate)


def relax(instance):
    rows = np.block([[-instance.profits, np.ones((instance.n_scenarios, 1))], [instance.weights, 0]])
    bounds = [(0, 1)] * instance.n_items + [(None, None)]
    limits = [0] * instance.n_scenarios + [instance.capacity]
    return -linprog([0] * instance.n_items + [-1], rows, limits, bounds=bounds).fun


def knapsack(profits, weights, capacity):
    """On lists, as OR-Tools wants them."""
    solver = KnapsackSolver(SolverType.KNAPSACK_MULTIDIMENSION_BRANCH_AND_BOUND_SOLVER, "")
    solver.init(profits, [weights], [capacity])
    value = solver.solve()
    return [solver.best_solution_contains(item) for item in range(len(weights))], value
