"""Random instances of the families used in the literature."""

import math

import numpy as np

from mskp._model.arrays import check_size
from mskp.errors import InputError, check_integer, check_number
from mskp.instance import Instance

FAMILIES = ("weak", "strong", "uncorrelated", "spread")
DEFAULT_SPREAD = 0.6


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
    weight + 1..200, weight + 100, and 1..1000. spread: weights in 1..100 and capacity tightness * their
    total; profits are within the share `spread` (default 0.6) of a base price in 1..100.
    """
    check_recipe(family, n_items, n_scenarios, tightness, seed, spread)
    rng, shape = np.random.default_rng(seed), (n_scenarios, n_items)
    if family == "spread":
        spread = DEFAULT_SPREAD if spread is None else spread
        weights = rng.integers(1, 101, n_items)
        prices = rng.integers(1, 101, n_items)
        # The nudge keeps a product such as 0.7 * 10 from rounding past the integer that it stands for.
        lowest = np.ceil(prices * (1 - spread) - 1e-9).clip(min=1).astype(np.int64)
        highest = np.floor(prices * (1 + spread) + 1e-9).astype(np.int64)
        profits = rng.integers(lowest, highest + 1, shape)
        capacity = math.floor(tightness * int(weights.sum()))
    else:
        weights = rng.integers(1, 1001, n_items)
        capacity = math.floor(500 * n_items * tightness)
        if family == "strong":
            profits = np.broadcast_to(weights + 100, shape)
        elif family == "weak":
            profits = rng.integers(1, 201, shape)
            profits += weights
        else:
            profits = rng.integers(1, 1001, shape)
    name = f"{class_name(family, n_items, n_scenarios, tightness, spread)}-{seed}"
    return Instance(profits, weights, capacity, name=name)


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
