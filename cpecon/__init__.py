"""Change-point econometrics: whether a series broke, when, how sure that is, and what each regime looks like.

The names in `__all__` are the public interface. They are imported on first use, so `import cpecon` is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_HOMES = {
    "BreakRegression": "models.break_regression",
    "ChangePointGARCH": "models.change_point_garch",
    "CpeconWarning": "_warnings",
    "GARCH": "models.garch",
    "KernelRegression": "models.kernel_regression",
    "KernelVolatilityBreaks": "models.kernel_volatility",
    "LevelVolatilityShifts": "models.level_volatility",
    "SmoothTransition": "models.smooth_transition",
    "TestResult": "diagnostics.result",
    "TrendBreak": "models.trend_break",
    "chow_test": "diagnostics.f_tests",
    "cusum_test": "diagnostics.fluctuation",
    "fit_many": "parallel",
    "icss": "models.icss",
    "mean_change_test": "diagnostics.mean_change",
    "read_table": "io",
    "supf_test": "diagnostics.f_tests",
    "variance_change_test": "diagnostics.variance_change",
}
_MODULES = ("datasets", "simulate")

__all__ = sorted([*_HOMES, *_MODULES])

if TYPE_CHECKING:
    from cpecon import datasets as datasets
    from cpecon import simulate as simulate
    from cpecon._warnings import CpeconWarning as CpeconWarning
    from cpecon.diagnostics.f_tests import chow_test as chow_test
    from cpecon.diagnostics.f_tests import supf_test as supf_test
    from cpecon.diagnostics.fluctuation import cusum_test as cusum_test
    from cpecon.diagnostics.mean_change import mean_change_test as mean_change_test
    from cpecon.diagnostics.result import TestResult as TestResult
    from cpecon.diagnostics.variance_change import variance_change_test as variance_change_test
    from cpecon.io import read_table as read_table
    from cpecon.models.break_regression import BreakRegression as BreakRegression
    from cpecon.models.change_point_garch import ChangePointGARCH as ChangePointGARCH
    from cpecon.models.garch import GARCH as GARCH
    from cpecon.models.icss import icss as icss
    from cpecon.models.kernel_regression import KernelRegression as KernelRegression
    from cpecon.models.kernel_volatility import KernelVolatilityBreaks as KernelVolatilityBreaks
    from cpecon.models.level_volatility import LevelVolatilityShifts as LevelVolatilityShifts
    from cpecon.models.smooth_transition import SmoothTransition as SmoothTransition
    from cpecon.models.trend_break import TrendBreak as TrendBreak
    from cpecon.parallel import fit_many as fit_many


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"cpecon.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'cpecon' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"cpecon.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
