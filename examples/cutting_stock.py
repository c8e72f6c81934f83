"""Column generation for cutting stock (Gilmore and Gomory 1961), priced by mskp's knapsack. Needs SciPy."""

import numpy as np
from scipy.optimize import linprog

from mskp import kernels

ROLL = 100
WIDTHS, DEMANDS = np.array([45, 36, 31, 14]), np.array([97, 610, 395, 211])

# One 0/1 item for each copy of a width that fits a roll.
width_of_item = np.repeat(np.arange(len(WIDTHS)), ROLL // WIDTHS)
patterns = np.diag(ROLL // WIDTHS)
while True:
    master = linprog(np.ones(patterns.shape[1]), A_ub=-patterns, b_ub=-DEMANDS)
    duals = -master.ineqlin.marginals
    selection, value, _ = kernels.knapsack(duals[width_of_item], WIDTHS[width_of_item], ROLL)
    if value <= 1 + 1e-9:
        break
    patterns = np.column_stack([patterns, np.bincount(width_of_item[selection], minlength=len(WIDTHS))])

print(f"at least {master.fun:.2f} rolls")
