"""One break in a trend with ARMA errors, dated by maximum likelihood or by the posterior mean (Shiohama 2004)."""

from cpecon.models.trend_break._model import TrendBreak
from cpecon.models.trend_break._results import TrendBreakResults

__all__ = ["TrendBreak", "TrendBreakResults"]
