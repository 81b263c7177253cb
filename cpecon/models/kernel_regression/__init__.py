"""Nadaraya-Watson and local linear regression."""

from cpecon.models.kernel_regression.model import KernelRegression
from cpecon.models.kernel_regression.results import KernelRegressionResults

__all__ = ["KernelRegression", "KernelRegressionResults"]
