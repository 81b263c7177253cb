"""Breaks in a linear regression (Bai & Perron 1998, 2003)."""

from cpecon.models.break_regression._model import BreakRegression
from cpecon.models.break_regression._results import BreakRegressionResults

__all__ = ["BreakRegression", "BreakRegressionResults"]
