"""One file for each method. The parameter classes are public as mskp.Auto, mskp.HRS and so on."""

from mskp.errors import InputError
from mskp.methods.auto import Auto
from mskp.methods.cm import CM
from mskp.methods.greedy import Greedy
from mskp.methods.hrs import HRS
from mskp.methods.tshm import TSHM

__all__ = ["CM", "HRS", "METHODS", "TSHM", "Auto", "Greedy", "Method", "as_method"]

Method = Auto | Greedy | HRS | TSHM | CM

METHODS: dict[str, Method] = {"auto": Auto(), "greedy": Greedy(), "hrs": HRS(), "tshm": TSHM(), "cm": CM()}


def as_method(method: object) -> Method:
    if isinstance(method, str) and method.lower() in METHODS:
        return METHODS[method.lower()]
    if isinstance(method, Method):
        return method
    raise InputError(f"unknown method {method!r}; use one of {', '.join(METHODS)}, or an object such as mskp.HRS()")
