"""The data-generating processes of the papers that cpecon implements."""

from cpecon.simulate._boutahar import *  # noqa: F403
from cpecon.simulate._chen_choi_zhou import *  # noqa: F403
from cpecon.simulate._he import *  # noqa: F403
from cpecon.simulate._lai_xing import *  # noqa: F403
from cpecon.simulate._shiohama import *  # noqa: F403
