"""Change-point econometrics: whether a series broke, when, how sure that is, and what each regime looks like.

The names in `__all__` are the public interface. They are imported on first use, so `import cpecon` is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_HOMES = {
    "BreakRegression": "models.break_regression",
    "CpeconWarning": "_warnings",
    "TestResult": "diagnostics.result",
}
_MODULES = ("datasets",)

__all__ = sorted([*_HOMES, *_MODULES])

if TYPE_CHECKING:
    from cpecon import datasets as datasets
    from cpecon._warnings import CpeconWarning as CpeconWarning
    from cpecon.diagnostics.result import TestResult as TestResult
    from cpecon.models.break_regression import BreakRegression as BreakRegression


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"cpecon.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'cpecon' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"cpecon.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
