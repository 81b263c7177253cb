"""Shifts in level, and separately dated shifts in volatility (He 2011)."""

from cpecon.models.level_volatility._model import LevelVolatilityShifts
from cpecon.models.level_volatility._results import LevelVolatilityResults

__all__ = ["LevelVolatilityResults", "LevelVolatilityShifts"]
