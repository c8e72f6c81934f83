"""Solve one instance with one solver, in this process: peers.py SOLVER INSTANCE SECONDS THREADS.

Prints JSON. The peers get the plain model with gap limits of zero. Their time is that of the solve
call alone, while mskp's includes building its Instance. Every selection is valued again here.
"""

import json
import os
import sys
import time
from pathlib import Path

import numpy as np

import mskp


def load(spec):
    """A file, or FAMILY-ITEMS-SCENARIOS-TIGHTNESS-SEED as `mskp.generate` names its instances."""
    if Path(spec).exists():
        return mskp.read(spec)
    family, n_items, n_scenarios, tightness, seed = spec.split("-")
    spread = int(family[6:]) / 100 if family.startswith("spread") else None
    family = family.rstrip("0123456789")
    return mskp.generate(family, int(n_items), int(n_scenarios), float(tightness), int(seed), spread=spread)


def timed(call):
    start = time.perf_counter()
    return call(), time.perf_counter() - start


def with_mskp(instance, limit, threads):
    def solve():
        fresh = mskp.Instance(instance.profits, instance.weights, instance.capacity)
        return mskp.solve(fresh, time_limit=limit, threads=threads)

    result, seconds = timed(solve)
    return result.selection, result.status == "optimal", seconds


def with_cpsat(instance, limit, threads):
    from ortools.sat.python import cp_model

    model = cp_model.CpModel()
    packed = [model.new_bool_var("") for _ in range(instance.n_items)]
    value = model.new_int_var(0, int(instance.profits.sum(axis=1).min()), "")
    model.add(cp_model.LinearExpr.weighted_sum(packed, instance.weights.tolist()) <= instance.capacity)
    for profits in instance.profits.tolist():
        model.add(cp_model.LinearExpr.weighted_sum(packed, profits) >= value)
    model.maximize(value)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = threads
    solver.parameters.max_time_in_seconds = limit
    solver.parameters.absolute_gap_limit = 0
    status, seconds = timed(lambda: solver.solve(model))
    found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return [solver.value(item) for item in packed] if found else None, status == cp_model.OPTIMAL, seconds


def with_highs(instance, limit, threads):
    from scipy.optimize import Bounds, LinearConstraint, milp

    n_items, n_scenarios = instance.n_items, instance.n_scenarios
    rows = np.block([[-instance.profits, np.ones((n_scenarios, 1))], [instance.weights, 0]])
    result, seconds = timed(
        lambda: milp(
            np.append(np.zeros(n_items), -1),
            integrality=np.ones(n_items + 1),
            bounds=Bounds(0, np.append(np.ones(n_items), np.inf)),
            constraints=LinearConstraint(rows, ub=np.append(np.zeros(n_scenarios), instance.capacity)),
            options={"time_limit": limit, "mip_rel_gap": 0},
        )
    )
    return None if result.x is None else result.x[:-1].round(), result.status == 0, seconds


def with_scip(instance, limit, threads):
    from ortools.linear_solver import pywraplp

    solver = pywraplp.Solver.CreateSolver("SCIP")
    packed = [solver.BoolVar("") for _ in range(instance.n_items)]
    value = solver.IntVar(0, solver.infinity(), "")
    for row, most in [
        (instance.weights, instance.capacity),
        *((-profits, 0) for profits in instance.profits),
    ]:
        constraint = solver.Constraint(-solver.infinity(), most)
        for item, coefficient in zip(packed, row.tolist(), strict=True):
            constraint.SetCoefficient(item, coefficient)
        constraint.SetCoefficient(value, int(row is not instance.weights))
    solver.Maximize(value)
    solver.SetTimeLimit(int(1000 * limit))
    parameters = pywraplp.MPSolverParameters()
    parameters.SetDoubleParam(parameters.RELATIVE_MIP_GAP, 0)
    status, seconds = timed(lambda: solver.Solve(parameters))
    found = status in (solver.OPTIMAL, solver.FEASIBLE)
    return (
        [round(item.solution_value()) for item in packed] if found else None,
        status == solver.OPTIMAL,
        seconds,
    )


def with_ortools_knapsack(instance, limit, threads):
    from ortools.algorithms.python import knapsack_solver

    profits, weights = instance.profits[0].tolist(), instance.weights.tolist()

    def solve():
        kind = knapsack_solver.SolverType.KNAPSACK_MULTIDIMENSION_BRANCH_AND_BOUND_SOLVER
        solver = knapsack_solver.KnapsackSolver(kind, "")
        solver.set_time_limit(limit)
        solver.init(profits, [weights], [instance.capacity])
        solver.solve()
        return solver

    solver, seconds = timed(solve)
    return (
        [solver.best_solution_contains(item) for item in range(len(weights))],
        solver.is_solution_optimal(),
        seconds,
    )


SOLVERS = {
    "mskp": with_mskp,
    "CP-SAT": with_cpsat,
    "HiGHS": with_highs,
    "SCIP": with_scip,
    "OR-Tools knapsack": with_ortools_knapsack,
}


def main(solver, spec, limit, threads):
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[-threads:])
    instance = load(spec)
    # Loading libraries is no part of anyone's time.
    SOLVERS[solver](mskp.generate("weak", 30, min(2, instance.n_scenarios)), 1, threads)
    selection, proved, seconds = SOLVERS[solver](instance, limit, threads)
    packed = np.zeros(instance.n_items, bool) if selection is None else np.array(selection, bool)
    value = instance.evaluate(packed) if instance.fits(packed) else 0
    print(json.dumps({"value": value, "proved": bool(proved), "seconds": seconds}))


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], float(sys.argv[3]), int(sys.argv[4]))
