"""Print the outcome of seeded runs, one a line. The output must be the same on every processor."""

import hashlib
import platform
import sys

import numpy as np

import mskp
from mskp.families import FAMILIES

SIZES = [(40, 3), (200, 1), (300, 2), (120, 25)]


def with_rules(instance):
    n_items = instance.n_items
    hours = np.random.default_rng(2).integers(1, 50, n_items)
    rules = [
        mskp.Rule(hours, at_most=hours.sum() // 3),
        mskp.Rule.count(range(10), at_least=3, at_most=3),
        *(mskp.Rule.requires(item, item + 1) for item in range(10, n_items - 1, 7)),
    ]
    return mskp.Instance(instance.profits, instance.weights, instance.capacity, rules=rules)


def show(label, instance, method="auto", **options):
    result = mskp.solve(instance, method, time_limit=None, iteration_limit=12, seed=7, threads=1, **options)
    assert instance.fits(result.selection)
    digest = hashlib.sha256(result.selection.tobytes()).hexdigest()[:16]
    print(label, method, result.value, result.bound, result.status, result.iterations, digest)


if __name__ == "__main__":
    print(f"Seeded runs on {platform.machine()}", file=sys.stderr)
    for family in FAMILIES:
        for n_items, n_scenarios in SIZES:
            plain = mskp.generate(family, n_items, n_scenarios, seed=1)
            show(plain.name, plain)
            show(plain.name, plain, "cm")
            show(f"{plain.name} with rules", with_rules(plain))
            show(f"{plain.name} with a tail", plain, tail=0.4)
