"""Random instances: the families of the literature, and some that resemble sparse and simulated data."""

import math
from collections.abc import Callable

import numpy as np

from mskp._model.arrays import check_size
from mskp.engine.base.types import Ints
from mskp.errors import InputError, check_integer, check_number
from mskp.instance import Instance

FAMILIES = ("weak", "strong", "uncorrelated", "spread", "groups", "ballots", "simulated")
DEFAULT_SPREAD = 0.6
N_SECTORS = 8


def generate(
    family: str,
    n_items: int,
    n_scenarios: int = 2,
    tightness: float = 0.5,
    seed: int = 0,
    *,
    spread: float | None = None,
) -> Instance:
    """Draw an instance; the same arguments give the same one.

    weak, strong, uncorrelated: weights in 1..1000 and capacity 500 * n_items * tightness; profits are
    weight + 1..200, weight + 100, and 1..1000. In the other families the capacity is tightness * the total
    weight. spread: weights in 1..100; profits are within the share `spread` (default 0.6) of a base price
    in 1..100. groups: each item serves one scenario. ballots: projects get votes in their own district and
    a few in two others. simulated: investments gain or lose with the market, their sector and their own luck.
    """
    check_recipe(family, n_items, n_scenarios, tightness, seed, spread)
    rng, shape = np.random.default_rng(seed), (n_scenarios, n_items)
    if family in ("weak", "strong", "uncorrelated"):
        profits, weights = _correlated(rng, shape, family)
        capacity = math.floor(500 * n_items * tightness)
    else:
        if family == "spread":
            spread = DEFAULT_SPREAD if spread is None else spread
            profits, weights = _spread(rng, shape, spread)
        else:
            profits, weights = _LIFELIKE[family](rng, *shape)
        capacity = math.floor(tightness * int(weights.sum()))
    name = f"{class_name(family, n_items, n_scenarios, tightness, spread)}-{seed}"
    return Instance(profits, weights, capacity, name=name)


def _correlated(rng: np.random.Generator, shape: tuple[int, int], family: str) -> tuple[Ints, Ints]:
    weights = rng.integers(1, 1001, shape[1])
    if family == "strong":
        return np.broadcast_to(weights + 100, shape), weights
    if family == "uncorrelated":
        return rng.integers(1, 1001, shape), weights
    profits = rng.integers(1, 201, shape)
    profits += weights
    return profits, weights


def _spread(rng: np.random.Generator, shape: tuple[int, int], spread: float) -> tuple[Ints, Ints]:
    weights = rng.integers(1, 101, shape[1])
    prices = rng.integers(1, 101, shape[1])
    # The nudge keeps a product such as 0.7 * 10 from rounding past the integer that it stands for.
    lowest = np.ceil(prices * (1 - spread) - 1e-9).clip(min=1).astype(np.int64)
    highest = np.floor(prices * (1 + spread) + 1e-9).astype(np.int64)
    return rng.integers(lowest, highest + 1, shape), weights


# These three use integer arithmetic alone, so that every processor draws the same instance.
def _groups(rng: np.random.Generator, n_groups: int, n_items: int) -> tuple[Ints, Ints]:
    weights, items = rng.integers(10, 501, n_items), np.arange(n_items)
    profits = np.zeros((n_groups, n_items), np.int64)
    profits[items % n_groups, items] = weights * rng.integers(50, 151, n_items) // 100
    return profits, weights


def _ballots(rng: np.random.Generator, n_districts: int, n_items: int) -> tuple[Ints, Ints]:
    doublings, items = rng.integers(0, 6, n_items), np.arange(n_items)
    costs = rng.integers(10, 20, n_items) << doublings
    turnouts, homes = rng.integers(5, 21, n_districts), items % n_districts
    appeals = (2 + doublings) * rng.integers(1, 11, n_items)
    votes = np.zeros((n_districts, n_items), np.int64)
    votes[homes, items] = turnouts[homes] * appeals
    for _ in range(2):
        nearby = (homes + rng.integers(-3, 4, n_items)) % n_districts
        votes[nearby, items] += turnouts[nearby] * appeals * rng.integers(0, 31, n_items) // 100
    return votes, costs


def _simulated(rng: np.random.Generator, n_draws: int, n_items: int) -> tuple[Ints, Ints]:
    """Returns are in thousandths of the cost. One draw in twenty has a crash."""
    costs = rng.integers(100, 200, n_items) << rng.integers(0, 5, n_items)
    risks, sectors = rng.integers(0, 5, n_items), rng.integers(0, N_SECTORS, n_items)
    market = rng.integers(-30, 31, (3, n_draws)).sum(axis=0) - 100 * (rng.integers(0, 20, n_draws) == 0)
    returns = rng.integers(-200, 201, (n_draws, n_items))
    returns += rng.integers(-150, 151, (n_draws, N_SECTORS))[:, sectors]
    returns += market[:, None] * risks
    returns += 100 + 50 * risks + rng.integers(0, 101, n_items)
    returns *= costs
    returns //= 1000
    return returns, costs


_LIFELIKE: dict[str, Callable[[np.random.Generator, int, int], tuple[Ints, Ints]]] = {
    "groups": _groups,
    "ballots": _ballots,
    "simulated": _simulated,
}


def class_name(family: str, n_items: int, n_scenarios: int, tightness: float, spread: float | None) -> str:
    return f"{family}{'' if spread is None else f'{100 * spread:g}'}-{n_items}-{n_scenarios}-{tightness:g}"


def check_recipe(
    family: str, n_items: int, n_scenarios: int, tightness: float, seed: int, spread: float | None
) -> None:
    if family not in FAMILIES:
        raise InputError(f"unknown family {family!r}; use one of {', '.join(FAMILIES)}")
    check_integer("n_items", n_items)
    check_integer("n_scenarios", n_scenarios, 1)
    check_size(n_items, n_scenarios)
    check_number("tightness", tightness, 0, 1)
    check_integer("seed", seed)
    if spread is not None:
        check_number("spread", spread, 0, 1)
        if family != "spread":
            raise InputError(f"spread applies to the family 'spread', not to {family!r}")
