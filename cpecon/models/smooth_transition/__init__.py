"""A gradual change in a mean or a regression, told from a sudden one and from none (Boutahar 2011)."""

from cpecon.models.smooth_transition._model import SmoothTransition
from cpecon.models.smooth_transition._results import SmoothTransitionResults

__all__ = ["SmoothTransition", "SmoothTransitionResults"]
