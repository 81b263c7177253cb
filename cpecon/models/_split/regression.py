"""A regression on rows in time order whose errors may be autoregressive, and p-values from simulated draws."""

import math
from functools import cached_property

import numpy as np

from cpecon._search.regime_fit import Basis, RegimeFit, constant_column, orthonormal_basis
from cpecon._typing import Floats
from cpecon.inference._regression.selection import autoregression

FEWEST_DEGREES = 5


def whitened(values: Floats, lags: Floats) -> Floats:
    """The innovations of an autoregression that starts from zero."""
    return np.convolve(values, np.append(1, -lags))[: len(values)]


def coloured(shocks: Floats, lags: Floats) -> Floats:
    """The autoregression that each column of `shocks` drives, from zero."""
    from scipy.linalg.lapack import dtbtrs

    return dtbtrs(np.repeat(np.append(1, -lags)[:, None], len(shocks), axis=1), shocks, uplo="L", diag="U")[0]


def inverse_roots(lags: Floats) -> np.ndarray:
    return np.roots(np.append(1, -lags))


def unbiased(lags: Floats, Q: Floats, margin: float = 0.0) -> Floats:
    """The errors' AR coefficients, from those of the residuals on the orthonormal Q. They are never explosive.

    Each smooth regressor takes about (1 + root) / n off the root. `margin` adds so many standard errors more.
    """
    n, root = len(Q), float(np.clip(lags.sum(), -1, 1))
    smooth = float(np.einsum("ij,ij->", Q[1:], Q[:-1]))
    shift = ((1 + root) * smooth + 2 * root) / max(n - smooth, 1) + margin * math.sqrt((1 - root**2) / n)
    moved = lags + np.eye(1, len(lags))[0] * min(shift, 1 - root)
    return moved / np.abs(inverse_roots(moved)).max(initial=1) ** np.arange(1, len(lags) + 1)


def simulated_pvalue(statistic: float, draws: Floats) -> float:
    """The share of draws that reach a statistic on the scale of a chi-square. Past them all it decays as they do."""
    ranked = np.sort(draws)[::-1]
    if statistic <= ranked[0]:
        return float(1 + np.count_nonzero(draws >= statistic - 1e-9)) / (1 + len(draws))
    tail = max(len(draws) // 10, 2)
    scale = max(float(ranked[:tail].mean() - ranked[tail]), 2.0)
    return math.exp((ranked[0] - statistic) / scale) / (1 + len(draws))


class Regression(RegimeFit):
    """OLS of y on X. `also` holds the fit's derivatives in other estimated parameters, which widen the covariance."""

    def __init__(self, y: Floats, X: Floats, also: Floats | None = None) -> None:
        super().__init__(y, X)
        self._also = also
        self.df_resid = max(self.df_resid - (0 if also is None else also.shape[1]), 1)

    @cached_property
    def basis(self) -> Basis:
        if self._also is None:
            return self._bases[0]
        return orthonormal_basis(np.hstack([self.X, self._also]), constant_column(self.X))

    @property
    def is_exact(self) -> bool:
        return self.ssr <= 100 * self.rounding

    @cached_property
    def errors(self) -> tuple[Floats, float]:
        """The residuals' AR coefficients, and n log(variance of the innovations) + their BIC penalty."""
        return autoregression(self.resid, self.rounding)

    @cached_property
    def lags(self) -> Floats:
        """The errors' AR coefficients. A search for knots takes more off their root than the derivatives tell."""
        return np.zeros(1) if self.is_exact else unbiased(self.errors[0], self.basis.Q, margin=self._also is not None)

    def covariance(self, cov_type: str) -> Floats:
        """Of the coefficients of X, then of `also`. HAC lets autoregressive errors have shocks of any variances."""
        Q, mapping = self.basis
        if cov_type == "nonrobust":
            return mapping @ mapping.T * (self.ssr / self.df_resid)
        if cov_type == "HC":
            scores = Q * self.resid[:, None]
        else:
            scores = coloured(Q[::-1], self.lags)[::-1] * whitened(self.resid, self.errors[0])[:, None]
        return mapping @ (scores.T @ scores) @ mapping.T * (len(Q) / self.df_resid)

    def degrees_of_freedom(self, cov_type: str) -> float:
        """For HAC, Satterthwaite's: those of a chi-square that is as uncertain as the long-run variance."""
        if cov_type != "HAC":
            return self.df_resid
        root = max(float(self.lags.sum()), 0)
        return min(max(len(self.y) * (1 - root) / (3 + root), FEWEST_DEGREES), self.df_resid)
