"""The multi-scenario max-min knapsack problem: choose items that fit so that the worst scenario earns most."""

from mskp._version import __version__
from mskp.errors import InputError
from mskp.families import generate
from mskp.instance import Instance
from mskp.methods import CM, HRS, TSHM, Auto, Greedy
from mskp.result import Result
from mskp.solver import solve
from mskp.formats import read, read_all, write
