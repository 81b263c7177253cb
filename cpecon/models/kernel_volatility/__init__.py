"""Breaks in volatility with no parametric model: Chen, Choi & Zhou (2005)."""

from cpecon.models.kernel_volatility.model import KernelVolatilityBreaks
from cpecon.models.kernel_volatility.results import KernelVolatilityResults

__all__ = ["KernelVolatilityBreaks", "KernelVolatilityResults"]
