"""Is one break real? Likelihood ratios on its two regimes, corrected for what economic noise adds to them."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from cpecon._search.regime_fit import constant_column, orthonormal_basis
from cpecon._typing import Floats
from cpecon.inference._laws.supf import one_break_law
from cpecon.inference._long_run import inverse_root, long_run_variance
from cpecon.inference._variance.likelihood import ANY, INDEPENDENT, Reading
from cpecon.models.system._data import residuals

ROWS_PER_SERIES = 8  # with fewer, only the leading principal components are tested
TRIM = 0.05  # of the limit law
# Set by simulation: Bartlett's correction for persistent series, and what a GARCH adds to the ratio of a variance.
DYNAMIC, CLUSTERING = 8.0, 0.2
HOPELESS = 0.3  # a p-value that is not worth correcting
EXACT = 1e-10  # residuals below this share of the series' size are rounding
MOST_LEVERAGE = 0.9
SPELLS, LONGEST_SPELL = 12, 60  # in a pair of regimes; and in rows


class Ratio(NamedTuple):
    """A likelihood ratio for q parameters. Its reading has this `share` of the false alarms."""

    value: float
    q: int
    share: float = 1.0

    @property
    def pvalue(self) -> float:
        """For a date that was searched for."""
        return min(one_break_law(self.q, TRIM).pvalue(self.value) / self.share, 1.0) if self.value > 0 else 1.0

    @property
    def known_pvalue(self) -> float:
        return min(float(chdtrc(self.q, max(self.value, 0))) / self.share, 1.0)

    def at_most(self, value: float) -> "Ratio":
        return self._replace(value=min(self.value, float(value)))


NOTHING = Ratio(0.0, 1)


def _surest(*ratios: Ratio) -> Ratio:
    return min(ratios, key=lambda ratio: (ratio.pvalue, ratio.known_pvalue))


def components(resid: Floats, sizes: Floats) -> Floats:
    """The series that vary, in units of their steps; or their leading components, if they are many or collinear."""
    resid = resid[:, np.abs(resid).max(axis=0) > EXACT * sizes]
    steps = np.linalg.norm(np.diff(resid, axis=0), axis=0)
    resid = resid / np.maximum(steps, 1e-6 * np.linalg.norm(resid, axis=0))
    axes, lengths, _ = np.linalg.svd(resid, full_matrices=False)
    kept = min(int(np.sum(lengths > 1e-6 * lengths.max(initial=0))), max(len(resid) // ROWS_PER_SERIES, 1))
    return resid if kept == resid.shape[1] else axes[:, :kept] * lengths[:kept]


def _basis(X: Floats, lengths: Floats | None = None) -> Floats:
    return orthonormal_basis(np.ascontiguousarray(X), constant_column(X), lengths).Q


class Split:
    """Y on X over two regimes, the first of `old` rows. The last row's residuals are regressors that do not break.

    `sizes` are the series' over the whole sample, and `lags` the columns of X that are their past values.
    """

    def __init__(self, Y: Floats, X: Floats, old: int, sizes: Floats, lags: list[int]) -> None:
        self._Y, self._X, self._old, self._lags = Y, X, old - 1, lags
        errors = components(residuals(Y, X), sizes)
        self._null = _basis(np.hstack([X[1:], errors[:-1]]))
        self._errors = errors[1:] - self._null @ (self._null.T @ errors[1:])
        self.rows, self.d = self._errors.shape
        self._spare = self.rows - self._null.shape[1]

    def _added(self, W: Floats) -> Floats:
        """A basis of what a break in the coefficients of W adds."""
        W = _basis(W[1:]).copy()
        W[self._old :] = 0
        return _basis(W - self._null @ (self._null.T @ W), np.ones(W.shape[1]))

    @cached_property
    def _whole(self) -> Floats:
        return self._added(self._X)

    def _studentised(self, resid: Floats, added: Floats) -> Floats:
        leverage = (self._null**2).sum(axis=1) + (added**2).sum(axis=1)
        return resid / np.sqrt(1 - np.minimum(leverage, MOST_LEVERAGE))[:, None]

    def _readings(self) -> Iterator[tuple[Floats, Floats, float]]:
        """The series, the added regressors and the share of: all coefficients, the levels, and the best equation."""
        has_level = self._X.shape[1] > 1 and constant_column(self._X) is not None
        share = 1 / (1 + has_level + (self.d > 1))
        yield self._errors, self._whole, share
        if has_level:
            yield self._errors, self._added(np.ones((self.rows + 1, 1))), share
        if self.d > 1:
            explained = ((self._whole.T @ self._errors) ** 2).sum(axis=0) / ((self._errors**2).sum(axis=0) + 1e-300)
            yield self._errors[:, [np.argmax(explained)]], self._whole, share / self.d

    def coefficients(self) -> Ratio:
        """Wilks' ratio for the most telling reading, over the long-run variance of its score."""
        found = []
        for errors, added, share in self._readings() if self.d else ():
            white, q = errors @ inverse_root(errors.T @ errors), added.shape[1]
            if q and self._spare > q + white.shape[1]:
                left = np.maximum(1 - np.linalg.svd(added.T @ white, compute_uv=False) ** 2, 1e-12)
                value = -(self._spare - (white.shape[1] + q + 1) / 2) * float(np.log(left).sum())
                found.append((Ratio(value / self._persistence, q * white.shape[1], share), white, added))
        if not found:
            return NOTHING
        ratio, white, added = min(found, key=lambda each: (each[0].pvalue, each[0].known_pvalue))
        if ratio.known_pvalue > HOPELESS:
            return ratio
        change = added @ (added.T @ white)
        resid = white - change
        weighted = change @ np.linalg.inv(resid.T @ resid + 1e-12 * np.eye(white.shape[1]))
        scores = (weighted * self._studentised(resid, added)).sum(axis=1)
        noise = self.rows * long_run_variance(scores) * (self._spare - added.shape[1]) / np.vdot(weighted, change)
        return ratio._replace(value=ratio.value / max(float(noise), 1))

    @cached_property
    def _persistence(self) -> float:
        """The factor by which ratios are too large where the series hold few independent rows."""
        X = np.delete(self._X, self._lags, axis=1)
        resid = np.vstack(
            [residuals(self._Y[part], X[part]) for part in (slice(self._old + 1), slice(self._old + 1, None))]
        )
        roots = np.clip((resid[1:] * resid[:-1]).sum(axis=0) / ((resid**2).sum(axis=0) + 1e-300), 0, 1)
        return 1 + float(np.mean(DYNAMIC * roots / np.maximum(self.rows * (1 - roots), DYNAMIC / 2)))

    def covariance(self, free: bool) -> tuple[Ratio, Ratio]:
        """Box's ratio for equal covariances, under fat tails: with a GARCH, and with none. Coefficients may be `free`.

        Along the axes in which both covariances are diagonal, the ratio is a sum of ratios for single variances.
        Two readings with one parameter compete: all variances change by one factor, or one series' changes alone.
        """
        added, d = self._whole if free else self._whole[:, :0], self.d
        resid = self._studentised(self._errors - added @ (added.T @ self._errors), added)
        rows = np.array([self._old, self.rows - self._old])
        spare = rows - added.shape[1] - (self._null.shape[1] - added.shape[1]) * rows / self.rows
        if not d or spare.min() < d or np.abs(resid).max() <= 1e-6 * np.abs(self._errors).max():
            return NOTHING, NOTHING
        white = resid @ inverse_root(resid.T @ resid)
        shares, axes = np.linalg.eigh(white[: self._old].T @ white[: self._old])
        variances = np.maximum([shares, 1 - shares], 1e-14) * (self.rows / rows[:, None])
        box = 1 - (2 * d * d + 3 * d - 1) / (6 * (d + 1)) * ((1 / spare).sum() - 1 / spare.sum())
        used, share = float((spare / rows).min()), 1 / 3 if d > 1 else 1.0
        own = np.array([part.mean(axis=0) for part in np.split(resid**2 + 1e-200, [self._old])])
        own /= rows @ own / self.rows
        each = -used * rows @ np.log(np.maximum(own, 1e-14))
        whole = Ratio(-box * used * float(rows @ np.log(variances).sum(axis=1)), d * (d + 1) // 2, share)
        common = Ratio(-used * d * float(rows @ np.log(variances.mean(axis=1))), 1, share)
        single = Ratio(float(each.max()), 1, share / d)
        if (plain := _surest(whole, common, single)).known_pvalue > HOPELESS / d**2:
            return plain, plain
        sizes = np.abs(np.column_stack([white @ axes, resid[:, np.argmax(each)], white[:, : d * (d > 1)]]).T, order="C")
        sizes /= sizes.max(axis=1, keepdims=True) + 1e-300
        pairs = [(Reading(size, ()), Reading(size, (self._old,))) for size in sizes]
        change = np.log(variances[1] / variances[0])
        # A mixture of the series hides each one's GARCH, so the common factor is read from the axes nearest to them.
        signs = np.sign(self._old / self.rows - (white[: self._old] ** 2).sum(axis=0))
        together = self._dependence(sizes[:d].T, change), self._dependence(sizes[-d:].T, np.ones(d))

        def robust(among: np.ndarray, excess: float) -> Ratio:
            gains = np.array([none.deviance(among) - one.deviance(among) for none, one in pairs]) * used / (1 + excess)
            pooled = float(signs @ np.sqrt(np.maximum(gains[-d:], 0))) ** 2 / d
            return _surest(
                whole.at_most(box * gains[:d].sum() / together[0]),
                common.at_most(pooled / together[1] / (1 + 2 * excess * (d > 1))),  # a shared GARCH mimics this best
                single.at_most(gains[d]),
            )

        return robust(ANY, CLUSTERING), robust(INDEPENDENT, 0)

    def _dependence(self, sizes: Floats, change: Floats) -> float:
        """The factor by which a sum overstates the change, if the axes are loud together: in a row, or for a spell."""
        relative = np.vstack([part / (part.mean(axis=0) + 1e-300) - 1 for part in np.split(sizes, [self._old])])
        sums, spell = np.cumsum(relative, axis=0), min(max(self.rows // SPELLS, 1), LONGEST_SPELL)
        parts = (part * change for part in (relative, sums[spell:] - sums[:-spell]))
        return max(1.0, *(float(np.sum(part.sum(axis=1) ** 2) / (np.vdot(part, part) + 1e-300)) for part in parts))
