"""Solve one case with one solver, in this process: peers.py SOLVER CASE SECONDS THREADS [READ OPTIONS AS JSON].

Prints JSON. The peers get the plain model with gap limits of zero. Their time is that of the solve
call alone, while mskp's includes building its Instance. Every selection is checked and valued again here.
"""

import json
import math
import os
import sys
import time

import numpy as np
from cases import Case, load
from plain_model import programme_of

import mskp
from mskp._model.objective import value_of
from mskp.instance import model_of

CPLEX_SIZE_ERROR = 1016  # the Community Edition takes up to 1,000 rows and columns


class RefusedError(Exception):
    """The solver does not take this case. The message is shown in the table."""


def timed(call):
    start = time.perf_counter()
    return call(), time.perf_counter() - start


def filled(limits, missing):
    return [missing if limit is None else limit for limit in limits]


def with_mskp(case, limit, threads):
    instance = case.instance
    extras = {
        "offsets": instance.offsets,
        "item_names": instance.item_names if instance.rules else None,
        "rules": instance.rules,
        "probabilities": model_of(instance).probabilities.given,
    }

    def solve():
        fresh = mskp.Instance(instance.profits, instance.weights, instance.capacity, **extras)
        try:
            return mskp.solve(fresh, time_limit=limit, threads=threads, tail=case.tail)
        except (mskp.NoSelectionError, mskp.InfeasibleError):
            return None

    result, seconds = timed(solve)
    return (None, False, seconds) if result is None else (result.selection, result.status == "optimal", seconds)


def with_cplex(case, limit, threads):
    import cplex

    programme, solver = programme_of(case), cplex.Cplex()
    for silence in (
        solver.set_log_stream,
        solver.set_results_stream,
        solver.set_warning_stream,
        solver.set_error_stream,
    ):
        silence(None)
    solver.objective.set_sense(solver.objective.sense.maximize)
    types = "B" * programme.n_items + "".join("CI"[whole] for whole in programme.integral[programme.n_items :])
    solver.variables.add(
        *(list(map(float, part)) for part in (programme.objective, programme.lower, programme.upper)), types
    )
    for columns, values, least, most in programme.rows():
        if (least, most) != (None, None):
            sense = "L" if least is None else "G" if most is None else "E" if least == most else "R"
            side, width = float(most if least is None else least), float(most - least if sense == "R" else 0)
            solver.linear_constraints.add([[columns, list(map(float, values))]], sense, [side], [width])
    solver.parameters.threads.set(threads)
    solver.parameters.timelimit.set(limit)
    solver.parameters.mip.tolerances.mipgap.set(0)
    try:
        _, seconds = timed(solver.solve)
    except cplex.exceptions.CplexSolverError as error:
        if error.args[2] == CPLEX_SIZE_ERROR:
            raise RefusedError("too large") from None
        raise
    solution = solver.solution
    proved = solution.get_status() in (solution.status.MIP_optimal, solution.status.optimal_tolerance)
    return solution.get_values() if solution.is_primal_feasible() else None, proved, seconds


def with_cpsat(case, limit, threads):
    from ortools.sat.python import cp_model

    programme, model = programme_of(case), cp_model.CpModel()
    variables = [model.new_int_var(*limits, "") for limits in zip(programme.lower, programme.upper, strict=True)]
    for columns, values, least, most in programme.rows():
        total = cp_model.LinearExpr.weighted_sum([variables[column] for column in columns], values)
        model.add_linear_constraint(total, *filled([least], cp_model.INT_MIN), *filled([most], cp_model.INT_MAX))
    model.maximize(cp_model.LinearExpr.weighted_sum(variables, programme.objective))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = threads
    solver.parameters.max_time_in_seconds = limit
    solver.parameters.absolute_gap_limit = 0
    status, seconds = timed(lambda: solver.solve(model))
    found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return list(map(solver.value, variables)) if found else None, status == cp_model.OPTIMAL, seconds


def with_highs(case, limit, threads):
    from scipy.optimize import Bounds, LinearConstraint, milp

    programme = programme_of(case)
    limits = filled(programme.row_lower, -math.inf), filled(programme.row_upper, math.inf)
    arguments = {
        "c": -np.array(programme.objective, float),
        "integrality": programme.integral,
        "bounds": Bounds(programme.lower, programme.upper),
        "constraints": LinearConstraint(programme.matrix.astype(float), *limits),
        "options": {"time_limit": limit, "mip_rel_gap": 0},
    }
    result, seconds = timed(lambda: milp(**arguments))
    return result.x, result.status == 0, seconds


def with_scip(case, limit, threads):
    from ortools.linear_solver import pywraplp

    programme, solver = programme_of(case), pywraplp.Solver.CreateSolver("SCIP")
    columns = zip(programme.lower, programme.upper, programme.integral, strict=True)
    variables = [solver.Var(*column, "") for column in columns]
    for columns, values, least, most in programme.rows():
        constraint = solver.Constraint(*filled([least], -math.inf), *filled([most], math.inf))
        for column, value in zip(columns, values, strict=True):
            constraint.SetCoefficient(variables[column], value)
    for variable, value in zip(variables, programme.objective, strict=True):
        solver.Objective().SetCoefficient(variable, value)
    solver.Objective().SetMaximization()
    solver.SetTimeLimit(math.ceil(1000 * limit))
    parameters = pywraplp.MPSolverParameters()
    parameters.SetDoubleParam(parameters.RELATIVE_MIP_GAP, 0)
    status, seconds = timed(lambda: solver.Solve(parameters))
    found = status in (solver.OPTIMAL, solver.FEASIBLE)
    return [variable.solution_value() for variable in variables] if found else None, status == solver.OPTIMAL, seconds


def with_ortools_knapsack(case, limit, threads):
    from ortools.algorithms.python import knapsack_solver

    if case.instance.n_scenarios > 1 or case.instance.rules:
        raise RefusedError("does not apply")
    problem = model_of(case.instance).problem
    profits, weights = problem.profits[0].tolist(), problem.weights.tolist()

    def solve():
        kind = knapsack_solver.SolverType.KNAPSACK_MULTIDIMENSION_BRANCH_AND_BOUND_SOLVER
        solver = knapsack_solver.KnapsackSolver(kind, "")
        solver.set_time_limit(limit)
        solver.init(profits, [weights], [problem.capacity])
        solver.solve()
        return solver

    solver, seconds = timed(solve)
    return list(map(solver.best_solution_contains, range(len(weights)))), solver.is_solution_optimal(), seconds


SOLVERS = {
    "mskp": with_mskp,
    "CPLEX": with_cplex,
    "CP-SAT": with_cpsat,
    "HiGHS": with_highs,
    "SCIP": with_scip,
    "OR-Tools knapsack": with_ortools_knapsack,
}


def outcome(solver, case, limit, threads):
    """A selection that does not fit counts as none, and its proof does not count."""
    instance = case.instance
    # Loading libraries is no part of anyone's time.
    warm_up = Case(mskp.generate("weak", 12, min(2, instance.n_scenarios)), case.tail)
    try:
        SOLVERS[solver](warm_up, 1, threads)
        columns, proved, seconds = SOLVERS[solver](case, limit, threads)
    except RefusedError as refusal:
        return {"value": None, "proved": False, "seconds": None, "remark": str(refusal)}
    if columns is None:
        return {"value": None, "proved": False, "seconds": seconds}
    selection = np.array(columns[: instance.n_items], float) > 0.5
    if not instance.fits(selection):
        return {"value": None, "proved": False, "seconds": seconds, "remark": "does not fit"}
    return {"value": value_of(instance, selection, case.tail), "proved": bool(proved), "seconds": seconds}


def main(solver, name, limit, threads, read_options="{}"):
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[-int(threads) :])
    print(json.dumps(outcome(solver, load(name, **json.loads(read_options)), float(limit), int(threads))))


if __name__ == "__main__":
    main(*sys.argv[1:])
