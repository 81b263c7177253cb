"""A regression with GARCH errors whose coefficients and long-run volatility jump together (Lai and Xing 2013)."""

from cpecon.models.change_point_garch._model import ChangePointGARCH
from cpecon.models.change_point_garch._results import ChangePointGARCHResults

__all__ = ["ChangePointGARCH", "ChangePointGARCHResults"]
