"""Several breaks in variance: by the default rule, or by iterated cumulative sums (Inclan & Tiao 1994)."""

from typing import Any

from scipy.special import kolmogi

from cpecon._checks import check_alpha, check_choice, shortest_regime
from cpecon._progress import watched
from cpecon._search.icss import SingleBreakTest, iterate_breaks
from cpecon._typing import Floats
from cpecon.diagnostics._assemble import check_rows, series_sample
from cpecon.diagnostics._variance_change import FEWEST_ROWS
from cpecon.evidence._assumptions import series_doubts, squares_doubts
from cpecon.evidence._limits import trim_doubt
from cpecon.evidence._volatility import default_shortest, judge_volatility
from cpecon.inference._variance import variance_cusum as cusum
from cpecon.models._base import Model
from cpecon.models._known_breaks import known_positions
from cpecon.models.icss._results import ICSSResults

TOO_MANY = "The search stopped at the most breaks that so many rows allow, and there may be more. Split the series."
UNSETTLED = "The iteration did not settle on one set of breaks. Lower alpha or raise trim."


@watched
def icss(
    y: Any,
    method: str = "robust",
    *,
    alpha: float = 0.05,
    trim: float | None = None,
    demean: bool = True,
    missing: str = "raise",
    breaks: Any = None,
) -> ICSSResults:
    """Find and date the breaks in the unconditional variance of a series.

    Parameters
    ----------
    y : array or Series
        A series with a constant mean, such as returns or residuals. Dates are taken from the index.
    method : {"robust", "classic", "kappa1", "kappa2"}
        ``"robust"`` is the default rule for volatility, which allows for fat tails, outliers and GARCH. The others
        repeat that test of `variance_change_test` by Inclan & Tiao's iteration. ``"classic"`` finds many false breaks
        under fat tails or GARCH.
    alpha : float
        The level of each test.
    trim : float or int, optional
        The shortest regime, as a fraction or in rows. The default is 8 rows for ``"robust"``, and otherwise 1.
    demean : bool
        Whether to measure from the sample's mean or from zero.
    missing : {"raise", "drop"}
        What to do about a missing value inside the sample.
    breaks : sequence of int, optional
        Positions to take as known, in place of the search.

    Returns
    -------
    ICSSResults

    Raises
    ------
    ValueError
        If `y` is constant or too short, or an argument is out of range.
    """
    sample, alpha = series_sample(y, missing), check_alpha(alpha)
    check_choice("method", method, cusum.METHODS)
    check_choice("demean", demean, (True, False))
    check_rows(sample, FEWEST_ROWS[method], f"icss with method={method!r}")
    default = default_shortest(sample.nobs) if method == "robust" else 1
    shortest = shortest_regime(default if trim is None else trim, sample.nobs)

    doubts: list[str | None] = [*series_doubts(sample)]
    options = {"method": method, "alpha": alpha, "trim": shortest, "demean": demean}
    verdict = None
    if method == "robust":
        verdict = judge_volatility(cusum.series_sizes(sample.y, demean), shortest, alpha=alpha)
    if breaks is not None:
        breaks = known_positions(sample, breaks, None, 1)
        options["breaks"] = list(breaks)
    elif verdict:
        breaks = verdict.breaks
        doubts += [trim_doubt(sample, breaks, shortest, default), TOO_MANY * (0 < len(breaks) == verdict.limit)]
    else:
        values = cusum.deviations(sample.y, method, demean)
        breaks, settled = iterate_breaks(_squares_test(values, method, alpha, shortest), sample.nobs)
        doubts += [*squares_doubts(values, breaks, method), UNSETTLED * (not settled)]
    return ICSSResults(ICSS(sample), breaks, options, list(filter(None, doubts)), verdict)


def _squares_test(values: Floats, method: str, alpha: float, shortest: int) -> SingleBreakTest:
    critical = kolmogi(alpha)

    def test(start: int, stop: int) -> int | None:
        if stop - start < max(2 * shortest, FEWEST_ROWS[method]):
            return None
        path = cusum.squares_path(values[start:stop], method)
        position = cusum.peak_position(path, shortest)
        return start + position if abs(path[position - 1]) > critical else None

    return test


class ICSS(Model):
    """The series that `icss` was given."""
