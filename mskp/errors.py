"""How the package refuses input."""

import importlib
import math
from numbers import Integral, Real
from types import ModuleType


class InputError(ValueError):
    """Data or options that cannot be used. The message names the cause and the place."""


def check_integer(name: str, value: object, least: int = 0, most: float = math.inf) -> None:
    whole = type(value) is int or (isinstance(value, Integral) and not isinstance(value, bool))
    if not (whole and least <= value <= most):  # type: ignore[operator]
        raise InputError(f"{name} must be a whole number {_span(least, most)}, not {value!r}")


def check_number(name: str, value: object, least: float = 0, most: float = math.inf) -> None:
    real = type(value) in (int, float) or (isinstance(value, Real) and not isinstance(value, bool))
    if not (real and least <= value <= most):  # type: ignore[operator]
        raise InputError(f"{name} must be a number {_span(least, most)}, not {value!r}")


def _span(least: float, most: float) -> str:
    return f"of at least {least}" if most == math.inf else f"from {least} to {most}"


class MissingExtraError(ImportError):
    """An optional dependency is not installed."""


def import_extra(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise MissingExtraError(f"this needs {package}: install mskp with its '{extra}' extra") from error
