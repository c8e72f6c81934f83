"""Plain versions of the definitions, and seeded small instances to hold the package against."""

from fractions import Fraction

import numpy as np

import mskp
from mskp.instance import model_of

SHAPES = ("plain", "ties", "correlated", "duplicates", "signed", "multiples", "mixed sizes", "near equal")


def small_instance(seed, max_items=11, n_scenarios=None):
    """Integers from 1 to the top of the range, with the structures that trouble exact methods."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(0, max_items + 1))
    m = n_scenarios or int(rng.choice([1, 2, 2, 3, 4, 7, 30]))
    shape = SHAPES[seed % len(SHAPES)]
    top = int(rng.choice([10, 1000, 10**6, 10**12, 2**58 // (n + 1)])) if shape != "ties" else 3
    weights = rng.integers(0, int(rng.choice([4, 50, top])) + 1, n)
    profits = rng.integers(0, top + 1, (m, n))
    if shape == "correlated":
        profits = weights + top // 10 + rng.integers(0, 1 + top // 50, (m, n))
    elif shape == "duplicates" and n:
        items = rng.integers(0, min(3, n), n)
        profits, weights = profits[rng.integers(0, m, m)][:, items], weights[items]
    elif shape == "signed":
        profits = 2 * profits - top
    elif shape == "multiples":
        profits, weights = profits // 6 * 6, weights // 4 * 4
    elif shape == "mixed sizes":
        profits, weights = profits >> rng.integers(0, 40, (m, n)), weights >> rng.integers(0, 8, n)
    elif shape == "near equal":
        profits = top - rng.integers(0, 5, (m, n))
    offsets = rng.integers(-top, top + 1, m) if rng.random() < 0.3 else None
    return mskp.Instance(profits, weights, int(int(weights.sum()) * rng.uniform(0, 1.1)), offsets=offsets)


def all_selections(n_items):
    return (np.arange(2**n_items)[:, None] >> np.arange(n_items)) & 1


def feasible_totals(instance, include=(), exclude=()):
    """The scenario totals of every selection that fits, for an instance in integers."""
    selections = all_selections(instance.n_items)
    allowed = selections @ instance.weights <= min(instance.capacity, 2**62)
    allowed &= selections[:, list(include)].all(axis=1) & ~selections[:, list(exclude)].any(axis=1)
    return selections[allowed] @ instance.profits.T + instance.offsets


def brute_force(instance, **forced):
    return int(feasible_totals(instance, **forced).min(axis=1).max())


def check_promises(instance, result, optimum):
    totals = instance.profits @ result.selection + instance.offsets
    assert result.weight == instance.weights @ result.selection <= instance.capacity
    assert result.scenario_values.tolist() == totals.tolist()
    assert result.value == totals.min() == totals[result.worst_scenario]
    assert result.value <= optimum <= result.bound
    assert (result.status == "optimal") == (result.value == result.bound)
    times, values, bounds = map(list, zip(*result.trace, strict=True))
    assert times == sorted(times)
    assert values == sorted(values)
    assert bounds == sorted(bounds, reverse=True)
    assert (values[-1], bounds[-1]) == (result.value, result.bound)


def ratio_order(profits, weights):
    def rank(item):
        if weights[item] == 0:
            return -np.sign(profits[item]), 0, item
        return 0, -Fraction(int(profits[item]), int(weights[item])), item

    return sorted(range(len(weights)), key=rank)


def value(instance, packed):
    return int((instance.profits[:, sorted(packed)].sum(axis=1) + instance.offsets).min())


def room(instance, packed):
    return instance.capacity - sum(int(instance.weights[item]) for item in packed)


def complete(instance, packed, order):
    packed = set(packed)
    for item in order:
        if item not in packed and instance.weights[item] <= room(instance, packed):
            packed.add(item)
    return packed


def neighbours(instance, packed, order, depth):
    from_the_back = [item for item in reversed(order) if item in packed]
    for item in from_the_back[:depth]:
        yield complete(instance, packed - {item}, [other for other in order if other != item])
    for item in [item for item in order if item not in packed][:depth]:
        neighbour = packed | {item}
        for other in from_the_back:
            if room(instance, neighbour) < 0:
                neighbour.remove(other)
        if room(instance, neighbour) >= 0:
            yield complete(instance, neighbour, order)


def explore(instance, packed, orders, depth=None):
    while True:
        candidates = [other for order in orders for other in neighbours(instance, packed, order, depth)]
        best = max([packed, *candidates], key=lambda other: value(instance, other))
        if best is packed:
            return packed
        packed = best


def relink(instance, start, guide, orders, steps, depth=None):
    missing = [item for item in orders[0] if item in guide - start]
    steps = min(steps, len(missing), instance.n_items - len(missing))
    seen = [start]
    for step in range(1, steps + 1):
        packed = seen[-1] | set(missing[: step * len(missing) // steps])
        for item in reversed(orders[0]):
            if room(instance, packed) < 0 and item not in guide:
                packed.discard(item)
        seen.append(explore(instance, complete(instance, packed, orders[0]), orders, depth))
    return max([*seen, guide], key=lambda packed: value(instance, packed))


def small_rules(rng, n_items, unit=1):
    """Every kind of rule, often as an equality, and now and then redundant, empty or contradictory."""
    rules, witness = [], rng.random(n_items) < 0.5
    for _ in range(rng.integers(1, 5)):
        kind, some = rng.integers(5), np.flatnonzero(rng.random(n_items) < 0.5).tolist()
        if kind == 0 and n_items:
            rules.append(mskp.Rule.requires(*rng.integers(0, n_items, 2)))
            continue
        amounts = rng.integers(-9 * rng.integers(2), 10, n_items) if kind < 3 else np.ones(n_items, int)
        if kind in (2, 3):
            amounts = amounts * np.isin(np.arange(n_items), some)
        middle = int(amounts @ witness) + int(rng.choice([0, 0, 0, 0, 1, -1, 4]))
        least, most = middle - int(rng.choice([0, 0, 2, 99])), middle + int(rng.choice([0, 0, 0, 1, 3, 99, 99, -1]))
        limits = [{"at_least": least}, {"at_most": most}, {"at_least": least, "at_most": most}][rng.integers(3)]
        if kind >= 3:
            rules.append(mskp.Rule.count(some if kind == 3 else None, **limits))
        else:
            scaled = {item: unit * amounts[item] for item in some} if kind == 2 else unit * amounts
            rules.append(mskp.Rule(scaled, **{side: unit * limit for side, limit in limits.items()}))
    return rules


def varied_instance(seed, max_items=7, rules=True):
    """A small instance in integers, usually with rules and often with probabilities."""
    rng, plain = np.random.default_rng([seed, 1]), small_instance(seed, max_items)
    return mskp.Instance(
        plain.profits,
        plain.weights,
        plain.capacity if rng.random() < 0.5 else int(plain.weights.sum()) * 3 // 4,
        offsets=plain.offsets,
        rules=small_rules(rng, plain.n_items) if rules and rng.random() < 0.8 else None,
        probabilities=rng.integers(1, 6, plain.n_scenarios) if rng.random() < 0.5 else None,
    )


def exactly(numbers):
    """Python's integers, or the fractions that floats are in binary."""
    numbers = np.asarray(numbers)
    return numbers.astype(object) if numbers.dtype.kind == "i" else np.vectorize(Fraction, otypes=[object])(numbers)


def allowed_selections(instance, rules=None, include=(), exclude=()):
    selections = all_selections(instance.n_items)
    allowed = selections @ exactly(instance.weights) <= Fraction(instance.capacity)
    allowed &= selections[:, list(include)].all(axis=1) & ~selections[:, list(exclude)].any(axis=1)
    for rule in instance.rules if rules is None else rules:
        amounts = rule.amounts
        if hasattr(amounts, "get"):
            amounts = [amounts.get(item, 0) for item in range(instance.n_items)]
        use = selections @ exactly(np.broadcast_to(amounts, instance.n_items))
        allowed &= (rule.at_least is None or use >= rule.at_least) & (rule.at_most is None or use <= rule.at_most)
    return selections[allowed].astype(bool)


def tail_mean(totals, probabilities, tail):
    if tail is None:
        return min(totals)
    size = left = Fraction(tail) * sum(probabilities)
    earned = 0
    for total, probability in sorted(zip(totals, probabilities, strict=True)):
        part = min(left, probability)
        earned, left = earned + part * total, left - part
        if left == 0:
            return earned / size


def scores(instance, tail=None, **forced):
    """The exact value and mean of each allowed selection, by its items."""
    given = model_of(instance).probabilities.given
    chances = [1] * instance.n_scenarios if given is None else exactly(given).tolist()
    selections = allowed_selections(instance, **forced)
    totals = selections @ exactly(instance.profits).T + exactly(instance.offsets)
    return {
        items_of(selection): (tail_mean(row.tolist(), chances, tail), Fraction(row @ chances) / sum(chances))
        for selection, row in zip(selections, totals, strict=True)
    }


def items_of(selection):
    return frozenset(np.flatnonzero(selection).tolist())
