"""The data-generating processes of the papers that cpecon implements."""

from cpecon.simulate._boutahar import boutahar
from cpecon.simulate._chen_choi_zhou import chen_choi_zhou
from cpecon.simulate._he import he
from cpecon.simulate._lai_xing import garch, lai_xing
from cpecon.simulate._shiohama import shiohama, shiohama_limit_laws

__all__ = ["boutahar", "chen_choi_zhou", "garch", "he", "lai_xing", "shiohama", "shiohama_limit_laws"]
