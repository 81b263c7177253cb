"""How often the tests for a unit root, for cointegration and for a trend break reject at the 5% level.

It calls the steps that give each p-value, and leaves out the tables of the results, which take most of the time.
"""

from functools import partial

import numpy as np
from monte_carlo import options, print_table, repeat
from scipy.signal import lfilter

from cpecon._sample.sample import sample_from_arrays
from cpecon.diagnostics import _cointegration, _unit_root
from cpecon.diagnostics._trend_break import TRIMS
from cpecon.inference._trend.scan import scan_trend

BURN_IN = 50
NULLS = [(n, root) for n in (100, 200) for root in (0, 0.5)]
HEADINGS = [f"n={n}, {'AR 0.5' if root else 'iid'}" for n, root in NULLS]


def noise(n, root, rng, degrees=None):
    shocks = rng.standard_normal(BURN_IN + n) if degrees is None else rng.standard_t(degrees, BURN_IN + n)
    return lfilter([1], [1, -root], shocks)[BURN_IN:]


def walk(n, root, rng, jump=0, degrees=None):
    return noise(n, root, rng, degrees).cumsum() + jump * (np.arange(n) >= n // 2)


def shifted(n, root, rng):
    return noise(n, root, rng) + 5 * (np.arange(n) >= n // 2)


def bent(draw, slope, rng):
    return draw(rng) + slope * np.maximum(np.arange(100) - 49, 0)


def pair(error, n, root, rng):
    """One regressor with a unit root."""
    x = walk(n, root, rng)
    return sample_from_arrays(x + error(rng), np.column_stack([np.ones(n), x]))


def rows(test, settings, designs, args):
    for setting in settings:
        run = partial(test, **setting)
        rates = [
            np.mean(repeat(partial(rejects, run, draw), (test.__name__, setting, column), args))
            for column, draw in enumerate(designs)
        ]
        yield [", ".join(map(str, setting.values())), *(f"{100 * rate:.1f}" for rate in rates)]


def rejects(run, draw, rng):
    return run(draw(rng)).pvalue <= 0.05


def series_test(y, **setting):
    return _unit_root.run(sample_from_arrays(y), **setting)


def unit_root(args):
    cases = [("lm", 0, "level"), ("lm", 1, "level"), ("lm", 1, "both"), ("lm", 2, "level")]
    cases += [("adf", 1, "level"), ("adf", 1, "both"), ("adf", 2, "both")]
    settings = [dict(zip(("method", "n_breaks", "change"), case, strict=True)) for case in cases]
    designs = [*(partial(walk, *null) for null in NULLS), partial(walk, 100, 0, jump=10), partial(shifted, 100, 0.7)]
    headings = ["method, breaks, change", *HEADINGS, "jump", "power"]
    print_table("Unit root", headings, rows(series_test, settings, designs, args))


def cointegration(args):
    cases = [("adf", 0, "level"), ("adf", 1, "level"), ("zt", 1, "level"), ("za", 1, "regime"), ("adf", 2, "level")]
    settings = [dict(zip(("statistic", "n_breaks", "change"), case, strict=True)) for case in cases]
    designs = [partial(pair, partial(walk, *null), *null) for null in NULLS]
    designs.append(partial(pair, partial(shifted, 100, 0.5), 100, 0))
    headings = ["statistic, breaks, change", *HEADINGS, "power"]
    print_table("Cointegration", headings, rows(_cointegration.run, settings, designs, args))


def first_test(y, method, change):
    return scan_trend(y, change == "both", int(TRIMS[method] * len(y)), method)


def trend(args):
    settings = [{"method": method, "change": change} for method in ("py", "hlt") for change in ("slope", "both")]
    for title, draw, slope in (("stationary noise", noise, 0.05), ("a unit root", walk, 0.8)):
        designs = [*(partial(draw, *null) for null in NULLS), partial(bent, partial(draw, 100, 0), slope)]
        designs += [partial(draw, 100, root, degrees=3) for root in (0, 0.5)]
        headings = ["method, change", *HEADINGS, "power", "t(3), iid", "t(3), AR 0.5"]
        print_table(f"Trend break, {title}", headings, rows(first_test, settings, designs, args))


if __name__ == "__main__":
    PARTS = {"unit-root": unit_root, "cointegration": cointegration, "trend": trend}
    arguments = options(__doc__, 1000, list(PARTS))
    for part in arguments.only:
        PARTS[part](arguments)
