"""One model fitted to each series of a long table."""

from cpecon.parallel._fit import fit_many
from cpecon.parallel._results import ManyResults

__all__ = ["ManyResults", "fit_many"]
