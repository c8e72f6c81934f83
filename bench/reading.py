"""Time the reading of large tables against NumPy and pandas: python bench/reading.py

Each figure is the least CPU time of three runs. The exit status is 1 if a target is missed.
"""

import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import mskp
from mskp.errors import ReadWarning

RUNS = 3
WIDE_TARGET, LONG_TARGET = 2, 3  # times the peer's time


def cpu_time(work: Callable[[], object]) -> float:
    times = []
    for _ in range(RUNS):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def write_wide(path: Path, costs: np.ndarray, returns: np.ndarray) -> None:
    with path.open("w") as file:
        print("Project", "Cost", *(f"Draw {scenario}" for scenario in range(len(returns))), sep=",", file=file)
        for item, (cost, row) in enumerate(zip(costs.tolist(), returns.T, strict=True)):
            print(f"Project {item},{cost},{','.join(map(str, row.tolist()))}", file=file)


def write_long(path: Path, costs: np.ndarray, returns: np.ndarray) -> None:
    with path.open("w") as file:
        print("Project,Scenario,Cost,NPV", file=file)
        for item, (cost, row) in enumerate(zip(costs.tolist(), returns.T, strict=True)):
            file.writelines(f"Project {item},Draw {draw},{cost},{value}\n" for draw, value in enumerate(row.tolist()))


def loadtxt(path: Path, n_scenarios: int) -> object:
    return np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(1, n_scenarios + 2))


def read_and_pivot(path: Path, n_scenarios: int) -> object:
    return pd.read_csv(path).pivot(index="Scenario", columns="Project", values="NPV")


CASES = [
    ("wide", 100, 100_000, 0, write_wide, loadtxt, WIDE_TARGET),
    ("wide", 100, 100_000, 2, write_wide, loadtxt, WIDE_TARGET),
    ("wide", 20_000, 1000, 2, write_wide, loadtxt, WIDE_TARGET),
    ("long", 100, 10_000, 2, write_long, read_and_pivot, LONG_TARGET),
    ("long", 100_000, 10, 0, write_long, read_and_pivot, LONG_TARGET),
]


def compare(path: Path, layout, n_items, n_scenarios, places, write, peer, target) -> bool:
    rng = np.random.default_rng(1)
    costs, returns = rng.integers(1, 1000, n_items), rng.integers(-200, 1000 * 10**places, (n_scenarios, n_items))
    returns = returns / 10**places if places else returns
    write(path, costs, returns)
    if not np.array_equal(mskp.read(path, "30%").profits, returns):
        sys.exit(f"the {layout} table was misread")
    own, other = cpu_time(lambda: mskp.read(path, "30%")), cpu_time(lambda: peer(path, n_scenarios))
    shape = f"{layout}, {n_items:,} items x {n_scenarios:,} scenarios, {places} decimals"
    print(f"| {shape} | {own:.2f} s | {peer.__name__} {other:.2f} s | {own / other:.2f} | {target} |", flush=True)
    return own <= target * other


if __name__ == "__main__":
    warnings.simplefilter("ignore", ReadWarning)  # the layout is left for mskp to find
    print("| table | mskp.read | peer | ratio | target |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        met = [compare(Path(folder, "table.csv"), *case) for case in CASES]
    sys.exit(not all(met))
