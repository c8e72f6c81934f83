"""The speed and memory targets of the kernels and the searches. Run it on an idle machine."""

import subprocess
import sys
import time
import timeit
from concurrent.futures import ThreadPoolExecutor

import baselines
import numpy as np
from measuring import best_in_turn, seconds, show
from workloads import knapsack_workload, workload

import mskp
from mskp import kernels
from mskp.engine.base import simd
from mskp.engine.base.clock import Clock
from mskp.engine.lp.relaxation import smallest
from mskp.engine.run import Run
from mskp.engine.search.tabu import TabuSearch
from mskp.engine.start import offer_first_answer, solve_relaxation
from mskp.instance import model_of

# In a process of its own, so that the peak is this solve's. The caller's matrix counts.
MEMORY_PROGRAM = """
import sys, time, numpy as np, mskp
n_items, n_scenarios, method = int(sys.argv[1]), int(sys.argv[2]), eval(sys.argv[3])
rng = np.random.default_rng(1)
weights, profits = rng.integers(1, 1001, n_items), rng.integers(1, 201, (n_scenarios, n_items))
profits += weights
start = time.perf_counter()
instance = mskp.Instance(profits, weights, 250 * n_items)
built = time.perf_counter() - start
result = mskp.solve(instance, method, time_limit=3)
peak = next(int(line.split()[1]) for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(peak / 1000, built + result.trace[0].time)
"""


def two_threads_over_one(make_task):
    def together(n_threads):
        tasks = [make_task() for _ in range(n_threads)]
        with ThreadPoolExecutor(n_threads) as pool:
            start = time.perf_counter()
            list(pool.map(lambda task: task(), tasks))
            return time.perf_counter() - start

    one, two = best_in_turn(together, (1, 2), rounds=10)
    return 2 * one / two


def kernel_targets():
    work = workload(20_000, 100)
    ours = seconds(lambda: work.prepared.explore(work.start, max_moves=1))
    theirs = seconds(lambda: baselines.explore_once(work.instance, work.start, work.order), repeat=1)
    show("explore at 20,000 x 100, times faster than NumPy", theirs / ours, least=100)

    work = workload(20_000, 1000)
    show("seconds for the LP at 20,000 x 1,000", seconds(lambda: kernels.relax(*work.data)), most=1)

    tiny, empty = kernels.Prepared([1], [1], 1), np.zeros(1, bool)
    profits, rng = np.ones(1), np.random.default_rng(0)
    for name, call in {
        "greedy_complete": lambda: tiny.greedy_complete(empty, candidates=2, rng=rng),
        "explore": lambda: tiny.explore(empty),
        "path_relink": lambda: tiny.path_relink(empty, empty),
        "knapsack": lambda: tiny.knapsack(profits),
    }.items():
        show(f"a prepared {name} on one item, microseconds", 1e6 * seconds(call), most=5)

    arrays, lists = knapsack_workload(50)
    ratio = seconds(lambda: baselines.knapsack(*lists)) / seconds(lambda: kernels.knapsack(*arrays))
    show("knapsack on 50 items, times faster than OR-Tools", ratio, least=3)

    work = workload(2000, 10)
    ratio = two_threads_over_one(lambda: lambda: [work.prepared.explore(work.start) for _ in range(5000)])
    show("explore at 2,000 x 10, two threads over one", ratio, least=1.7)


def tabu_targets():
    run = Run(model_of(mskp.generate("weak", 5000, 100, seed=1)).problem, Clock())
    relaxation = solve_relaxation(run, offer_first_answer(run, run.problem))
    items = smallest(relaxation.losses, 120)

    def make_task(work=500_000_000):
        search = TabuSearch(relaxation.core(items), relaxation.multipliers, 1.2 * relaxation.prices[0], 8, 1)
        search.restart(relaxation.x[items] > 0.5)
        return lambda: search.advance(work, relaxation.bound - 50, relaxation.bound - 70)

    def time_path(path):
        simd.use_path(path)
        return timeit.timeit(make_task(50_000_000), number=1)

    show("tabu moves, two threads over one", two_threads_over_one(make_task), least=1.7)

    instance = mskp.generate("weak", 5000, 100, seed=1)
    one, two = (mskp.solve(instance, time_limit=3, threads=threads).iterations for threads in (1, 2))
    show("slices of work in solve(), two threads over one", two / one, least=1.7)

    scalar, *others = best_in_turn(time_path, simd.PATHS, rounds=50)
    simd.use_path(simd.STARTING_PATH)
    for path, other in zip(simd.PATHS[1:], others, strict=True):
        show(f"tabu moves, {path} over scalar", scalar / other, least=4 * (path != "portable"))


def growth_targets():
    def measure(*arguments):
        """The best of three, as a virtual machine is slow to hand out memory for the first time."""
        command = [sys.executable, "-c", MEMORY_PROGRAM, *map(str, arguments)]
        return np.array([subprocess.check_output(command).split() for _ in range(3)], float).min(axis=0)

    for method in ("mskp.HRS()", "mskp.TSHM(guided=False)", "mskp.CM()"):
        show(f"peak MB at 20,000 x 1,000, {method}", measure(20_000, 1000, method)[0], most=1000)
    base = measure(20_000, 1000, "'auto'")
    show("peak MB at 20,000 x 1,000, auto", base[0], most=1000)
    show("seconds to a first bound there", base[1])
    for size in ((200_000, 1000), (20_000, 10_000)):
        memory, first_bound = measure(*size, "'auto'") / base
        show(f"growth to {size[0]:,} x {size[1]:,}, memory", memory, most=12)
        show(f"growth to {size[0]:,} x {size[1]:,}, time to a first bound", first_bound, most=12)


if __name__ == "__main__":
    groups = {"kernels": kernel_targets, "tabu": tabu_targets, "growth": growth_targets}
    for group in sys.argv[1:] or groups:
        groups[group]()
