"""The scores of a fit, regressor times residual, summed over the units of each period. A break is a step in them.

Two things imitate it. Serial correlation within units is measured by how the units differ, so it is allowed for even in
a short panel. A persistent shock common to the units is not: only the path of the sums over time tells it from a break,
unless the regressors can be cleared of it.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from cpecon._search.cost import SegmentCost
from cpecon._typing import Floats
from cpecon.evidence._signs import PLAIN_SHARE
from cpecon.inference._long_run import inverse_root
from cpecon.models.panel._fit import BATCH, PanelFit
from cpecon.models.panel._panel import Panel, lengths, orthonormalise

LEVEL = 0.05
ROOTS = np.array([0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.87, 0.93, 0.98])
UNSEEN = 4.0  # long-run variance over variance, for a common shock too small to be seen: a root of 0.6
WARY, TRUSTING = 0.65, 0.25  # confidence in a bound on that shock: where one is likely, and where it was taken out
SKEWED = 0.85  # on the likelihood ratio: a shock in both regressor and error enters the scores squared
PATTERNS = 2  # principal components in which to look for a change in the units' own coefficients
SHOCKS, PASSES = 5, 3  # the most that are taken out of a regressor; and the passes of an iteration


def _deviances(series: Floats) -> Floats:
    """-2 log-likelihood of each row as a Gaussian AR(1), but for a constant, at each of ROOTS."""
    now, before, rho = series[:, 1:], series[:, :-1], ROOTS[:, None]
    squares = (now**2).sum(axis=1) - 2 * rho * (now * before).sum(axis=1) + rho**2 * (before**2).sum(axis=1)
    squares += (1 - rho**2) * series[:, 0] ** 2
    return series.shape[1] * np.log(np.maximum(squares, 1e-200)) - np.log(1 - rho**2)


class Statistics(NamedTuple):
    """For each direction of the scores, chi-squares for steps at given dates."""

    units: Floats  # clustered by unit: right if there is no common shock
    quiet: Floats  # the same, allowing for a common shock too small to be seen; zero if one is seen
    path: Floats  # the likelihood ratio of steps in an AR(1) for the sums
    plain: Floats  # that of steps in independent sums, as far as the units agree; zero unless they stand out

    @property
    def robust(self) -> Floats:
        """Holds its level with or without a common shock."""
        return np.maximum(self.quiet, np.minimum(self.units, self.path))


class Steps(SegmentCost):
    """Less the chi-square of a path's sum over a segment. `path` is (periods, c). No segment spans a `kept` break."""

    def __init__(self, path: Floats, variances: Floats, kept: Sequence[int]) -> None:
        self.n = len(path)
        self._sums, self._variances = (np.cumsum(np.insert(part, 0, 0, axis=0), axis=0) for part in (path, variances))
        self._kept = np.array(kept, np.intp)

    def running(self, start: int, stop: int) -> Floats:
        ends = start + np.sign(stop - start) * np.arange(abs(stop - start) + 1)
        squares = ((self._sums[ends] - self._sums[start]) ** 2).sum(axis=1)
        costs = -squares / np.maximum(np.abs(self._variances[ends] - self._variances[start]), 1e-200)
        costs[((ends[:, None] - self._kept) * (start - self._kept) < 0).any(axis=1)] = np.inf
        return costs

    def total(self, breaks: Sequence[int]) -> float:
        return sum(self.running(*ends)[-1] for ends in pairwise((0, *breaks, self.n)))


class Scores:
    """The scores of a fit for some `instruments`, (c, periods, units), in uncorrelated directions.

    A common shock that is too small to be seen is put at its upper bound of this `confidence`.
    """

    def __init__(self, panel: Panel, instruments: Floats, resid: Floats, confidence: float = WARY) -> None:
        self.panel, self.size, self._confidence = panel, len(instruments), confidence
        self._moments = instruments.swapaxes(0, 1) @ instruments.transpose(1, 2, 0)
        own = np.multiply(instruments, resid, out=instruments)
        self._sums = own.sum(axis=2)
        for column, total in zip(own, self._sums, strict=True):
            column -= panel.seen * (total / panel.counts)[:, None]
        own *= np.sqrt(panel.sample.nobs / max(panel.sample.nobs - panel.T, 1))
        spreads = own.swapaxes(0, 1) @ own.transpose(1, 2, 0)
        turn = inverse_root(spreads.sum(axis=0) + 1e-9 * self._sums @ self._sums.T)
        # A period's variance is taken half from its own units, which tempers a crisis, and half from their number.
        variances = np.einsum("ij,tjk,ik->t", turn, spreads, turn)
        self._weights = variances + panel.counts * max(variances.sum(), 1e-6) / panel.sample.nobs
        scaled = turn @ self._sums / np.sqrt(self._weights)
        self._turn = np.linalg.eigh(scaled @ scaled.T)[1].T @ turn
        self._own = np.tensordot(self._turn, own, 1)
        squares = np.einsum("ctn,ctn->ct", self._own, self._own)
        self._variance = (squares / self._weights).sum(axis=1)
        root = np.einsum("ctn,ctn->c", self._own[:, 1:], self._own[:, :-1]) / np.maximum(squares.sum(axis=1), 1e-200)
        self._long_run = self._variance / panel.T * np.minimum((1 + root) / (1 - root), panel.T / 2)
        self._path = self._turn @ self._sums / np.sqrt(self._weights)
        self._unbroken = _deviances(self._path).min(axis=0)

    def steps(self, kept: Sequence[int] = ()) -> Steps:
        """The cost of a search for the dates at which these scores step."""
        return Steps((self._turn @ self._sums).T / np.sqrt(np.maximum(self._long_run, 1e-200)), self._weights, kept)

    def statistics(self, breaks: Sequence[int], searched: int) -> Statistics:
        """`searched` of the `breaks` were put where they fit best, which costs as much again as their steps."""
        T, left = self.panel.T, self._sums.copy()
        between, of_units = np.zeros(self.size), -(self._own.sum(axis=1) ** 2).sum(axis=1) / self._weights.sum()
        for regime in self.panel.regimes(breaks):
            total, moments, weight = left[:, regime].sum(axis=1), self._moments[regime], self._weights[regime].sum()
            left[:, regime] -= (moments @ np.linalg.lstsq(moments.sum(axis=0), total, rcond=1e-10)[0]).T
            between += (self._turn @ total) ** 2 / weight
            of_units += (self._own[:, regime].sum(axis=1) ** 2).sum(axis=1) / weight
        left = self._turn @ left / np.sqrt(self._weights)
        free = max(T - 1 - len(breaks), 1)
        df = max(free - searched, 1)
        # The AR(1) keeps a handful of units that agree by chance from passing for precision.
        noise = np.maximum(np.maximum(of_units / len(breaks), self._long_run), 1e-200)
        scatter, expected = (left**2).sum(axis=1), np.maximum(self._variance - of_units, 0) / free
        unseen = np.maximum(scatter / chdtri(df, self._confidence) - expected, 0)
        is_quiet = scatter <= chdtri(df, LEVEL) * expected
        # A likelihood ratio is too large in a short sample, and more so where the noise about the steps persists.
        broken = _deviances(left)
        path = np.maximum(self._unbroken - broken.min(axis=0), 0) * df / T
        path *= SKEWED - ROOTS[broken.argmin(axis=0)] / 3
        unexplained = np.clip(scatter / np.maximum((self._path**2).sum(axis=1), 1e-200), 1e-200, 1)
        plain = np.minimum(between / noise, -df * np.log(unexplained)) * (1 - unexplained >= PLAIN_SHARE)
        return Statistics(between / noise, is_quiet * between / (noise + UNSEEN * unseen), path, plain)


def slope_scores(fit: PanelFit) -> Scores | None:
    panel = fit.panel
    x = panel.values[: panel.q].copy()
    kept = orthonormalise(panel.absorb(x, fit.breaks) if panel.own_break else x, lengths(panel.values[: panel.q]))
    return Scores(panel, x if kept.all() else x[kept], fit.resid) if kept.any() else None


def _centred(panel: Panel, columns: Floats) -> Floats:
    """Take each period's mean and each unit's from (k, periods, units), in place."""
    rows = panel.seen.sum(axis=0)
    for column in columns:
        for _ in range(1 if panel.balanced else PASSES):
            column -= panel.seen * (column.sum(axis=1) / panel.counts)[:, None]
            column -= panel.seen * (column.sum(axis=0) / rows)
    return columns


def _shared_shock(x: Floats, resid: Floats) -> Floats | None:
    """The path in x that goes most with one in the residuals, if it does so more than among independent units.

    It is the leading singular vector of their product, whose noise has a norm of about the two roots below.
    """
    paths, root = np.linalg.qr(x) if x.shape[0] > x.shape[1] else (np.eye(len(x)), x)
    crossed = root @ resid.T
    values, vectors = np.linalg.eigh(crossed @ crossed.T)
    if values[-1] <= 0:
        return None
    size, own = np.sqrt(values[-1]), vectors[:, -1]
    in_x, in_resid = own @ root, own @ crossed @ resid / size
    noise = sum(
        np.sqrt(np.einsum("n,tn,tn->", part**2, other, other)) for part, other in ((in_x, resid), (in_resid, x))
    )
    return paths @ own if size > noise else None


def _purge(panel: Panel, x: Floats, resid: Floats) -> None:
    """Take from a regressor, in place, the shocks that it shares with the residuals."""
    factors, step = [np.ones(panel.T)], max(BATCH // panel.T, 1)
    while len(factors) <= min(SHOCKS, panel.T // 3) and (shock := _shared_shock(x, resid)) is not None:
        factors.append(shock)
        for units in (slice(first, first + step) for first in range(0, panel.N, step)):
            panel.take_out(np.column_stack(factors), x[None, :, units], units=units)


def _instruments(fit: PanelFit, slopes: list[int], resid: Floats) -> Floats | None:
    """What is a unit's own in each of the regressors `slopes`. `resid` become those of the slopes that it estimates."""
    panel = fit.panel
    x = _centred(panel, panel.values[slopes])
    kept = orthonormalise(x, lengths(panel.values)[slopes])
    x = x if kept.all() else x[kept]
    # No unit counts for more than the median one, or a few large units would be all the evidence.
    sizes = np.sqrt(np.einsum("ctn,ctn->n", x, x) * np.einsum("tn,tn->n", resid, resid)) / panel.seen.sum(axis=0)
    if not sizes.any():
        return None
    weights = 1 / np.maximum(sizes / np.median(sizes[sizes > 0]), 1)
    instruments, change = np.empty_like(x), np.empty_like(resid)
    for _ in range(PASSES):
        for column in np.multiply(x, weights, out=instruments):
            _purge(panel, column, resid)
        for regime in fit.regimes:
            z, regressors = (part[:, regime].reshape(len(x), -1) for part in (instruments, x))
            bias = np.linalg.lstsq(z @ regressors.T, z @ resid[regime].ravel(), rcond=1e-8)[0]
            np.einsum("c,ctn->tn", bias, x[:, regime], out=change[regime])
        resid -= _centred(panel, panel.absorb(change[None], fit.breaks))[0]
    return instruments


def contrast_scores(fit: PanelFit) -> Scores | None:
    """Scores that compare the units within each period, by what is a unit's own in each regressor.

    That part is independent between the units, so their scores are too, however persistent the errors' common shocks.
    Those shocks bias the fit's slopes, so these are estimated again, with that part as the instrument.
    """
    panel = fit.panel
    resid = _centred(panel, fit.resid[None].copy())[0]
    instruments = _instruments(fit, [j for j in range(panel.q) if j not in panel.own_lags], resid)
    return None if instruments is None else Scores(panel, instruments, resid, TRUSTING)


def pattern_scores(fit: PanelFit) -> Scores:
    """A change in the units' own coefficients is a pattern across units that steps in time: a principal component."""
    sizes = np.sqrt((fit.resid**2).sum(axis=0))
    sizes = np.where(sizes > 1e-9 * sizes.max(), sizes, np.inf)
    resid = fit.resid / sizes
    wide = fit.panel.N >= fit.panel.T
    values, vectors = np.linalg.eigh(resid @ resid.T if wide else resid.T @ resid)
    leading = vectors[:, -PATTERNS:][:, values[-PATTERNS:] > 1e-9 * values[-1]].T
    patterns = leading @ resid if wide else leading
    return Scores(fit.panel, np.ascontiguousarray(patterns[:, None] * fit.panel.seen), resid)
