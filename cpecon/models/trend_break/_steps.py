"""The steps of a trend-break fit: the errors' order, the likeliest date, its test, and the posterior."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cpecon._kernels.arma_filter import orthonormalise
from cpecon._sample.sample import Sample
from cpecon._search.regime_fit import orthonormal_basis
from cpecon._typing import Floats
from cpecon.inference._arma.change_test import ChangeTest, surcharge
from cpecon.inference._arma.errors import Arma, Order, Whitener
from cpecon.inference._arma.gls_break import (
    BreakScan,
    DatedFit,
    KnownChangeScan,
    Scan,
    date_posterior,
    least_position,
    likeliest_date,
    robust_wald,
)
from cpecon.inference._arma.likelihood import ArmaFit, ArmaLikelihood
from cpecon.inference._arma.tails import tail_discount
from cpecon.inference._laws.supf import law

# With fewer rows the likelihood ratio needs an allowance. With more, the level of its test falls as 1 / n, so that
# false breaks die out as under BIC.
USUAL_ROWS = 200


@dataclass(frozen=True, eq=False)
class Given:
    """The parameters that are not estimated. `coefficients` has a row per regime."""

    coefficients: Floats | None = None
    arma: Arma | None = None
    variance: float | None = None


@dataclass(eq=False)
class Dating:
    """The search for one break in the `columns` of X. `prior` weighs each row as the last of the old regime.

    It works on `y`: the response, less what is known of its mean, over `scale`.
    """

    sample: Sample
    columns: Sequence[int]
    order: Order | None
    kink: bool
    shortest: int
    whittle: bool
    given: Given
    prior: Floats | None = None

    def __post_init__(self) -> None:
        sample, given = self.sample, self.given
        self.order = self.order if given.arma is None else given.arma.order
        self.n, self.breaking = sample.nobs, sorted(self.columns, key=lambda j: j != sample.intercept)
        self.q = len(self.breaking) - self.kink
        self.level = 0.0 if sample.intercept is None else float(sample.y[0])
        y = sample.y - (self.level if given.coefficients is None else sample.X @ given.coefficients[0])
        # The floor makes the rounding of data on a high level count as an exact fit.
        self.scale = max(math.sqrt(float(y @ y) / self.n), 1e-4 * float(np.abs(sample.y).max()))
        self.y = y / self.scale
        self.variance = None if given.variance is None else given.variance / self.scale**2

    @property
    def changing(self) -> Floats:
        """The regressors that break, the intercept first and the others measured from their first value."""
        Z = self.sample.X[:, self.breaking]
        if self.sample.intercept in self.breaking:
            Z[:, 1:] -= Z[0, 1:]
        return Z

    @cached_property
    def scan(self) -> Scan:
        X, known = self.sample.X, self.given.coefficients
        if known is not None:
            return KnownChangeScan(self.y, X @ (known[1] - known[0]) / self.scale, self.shortest)
        basis = orthonormal_basis(X, self.sample.intercept).Q
        return BreakScan(self.y, basis, self.changing, self.shortest, self.kink)

    def profile(self, errors: Arma) -> Floats:
        """The whitened sum of squares at each of `scan.positions`."""
        return self.scan.ssr(Whitener(errors, self.n, self.whittle))[0]

    def likelihood(self, position: int | None, restricted: bool = False) -> ArmaLikelihood:
        """That of the errors around a break at `position`, or around no break."""
        rows = self.scan.unbroken if position is None else self.scan.rows(position)
        return ArmaLikelihood(rows, self.whittle, restricted)

    def refit(self, likelihood: ArmaLikelihood, like: ArmaFit) -> ArmaFit:
        """The errors of another regression, with the order of `like`."""
        if self.given.arma is not None:
            return ArmaFit(self.given.arma, np.empty(0), likelihood.deviance(self.given.arma))
        return likelihood.fit(like.arma.order, like.partials)

    def errors(self, position: int | None, like: ArmaFit | None = None, restricted: bool = False) -> ArmaFit:
        """The errors' parameters at a date, of the order of `like`, else of the order asked for or chosen."""
        likelihood = self.likelihood(position, restricted)
        if self.given.arma is not None:
            like = ArmaFit(self.given.arma, np.empty(0), math.inf)
        elif like is None and self.order is not None:
            return likelihood.fit(self.order)
        return self.refit(likelihood, like or self.likelihood(position, restricted=True).choose_order())

    @cached_property
    def likeliest(self) -> DatedFit:
        """The maximum over the date and the errors' parameters. An order is chosen at the best date for an AR(1)."""
        if self.given.arma is not None:
            position = least_position(self.scan, self.profile(self.given.arma))
            return DatedFit(position, self.errors(position))
        found = likeliest_date(self.scan, self.order or (1, 0), self.whittle)
        if self.order is None:
            chosen = self.likelihood(found.position, restricted=True).choose_order()
            if chosen.arma.order != (1, 0):
                return likeliest_date(self.scan, chosen.arma.order, self.whittle, chosen.partials)
        return found

    def errors_at(self, position: int) -> ArmaFit:
        best = self.likeliest
        return best.errors if position == best.position else self.errors(position, best.errors)

    @cached_property
    def _restricted(self) -> ArmaFit:
        return self.errors(self.likeliest.position, self.likeliest.errors, restricted=True)

    @cached_property
    def unbroken(self) -> ArmaFit:
        """The errors of the model with no break. It may also take the order of the model with one."""
        own, rival = self.errors(None), self.likeliest.errors
        if rival.arma.order == own.arma.order and sum(own.arma.order) < 2:
            return own
        return min(own, self.errors(None, rival), key=lambda fit: fit.bic(self.n))

    def _shocks(self, rows: Floats, arma: Arma) -> Floats:
        white = Whitener(arma, self.n)(rows)
        orthonormalise(white)
        return white[-1]

    @cached_property
    def discount(self) -> float:
        """What fat tails explain of the likeliest break's gain."""
        best, rows = self.likeliest, self.scan.rows(self.likeliest.position)
        if ArmaLikelihood(rows).exact:
            return 0.0
        return tail_discount(self._shocks(self.scan.unbroken, self.unbroken.arma), self._shocks(rows, best.errors.arma))

    @cached_property
    def test(self) -> ChangeTest:
        """The likeliest break against none. The ratio is net of BIC's price for a difference in the errors' order."""
        assert isinstance(self.scan, BreakScan)
        n, best = self.n, self.likeliest
        ratio = self.unbroken.bic(n) - best.errors.bic(n)
        parameters = len(self.scan.unbroken) - 1 + self.q + len(best.errors.partials)
        return ChangeTest(
            ratio=ratio - self.discount,
            wald=robust_wald(self.scan.unbroken, self.scan.change(best.position), self._restricted.arma),
            law=law("supF", self.q, self.shortest / n),
            allowance=surcharge(self.q, self.unbroken.arma) + math.log(max(USUAL_ROWS / n, 1)),
            shrink=1 - parameters / n,
        )

    @cached_property
    def nodes(self) -> list[tuple[Arma, float]]:
        """The processes, with log weights, over which the posterior is summed."""
        return self.likelihood(self.likeliest.position, restricted=True).nodes(self._restricted)

    @property
    def log_prior(self) -> Floats | float:
        with np.errstate(divide="ignore"):
            return 0.0 if self.prior is None else np.log(self.prior[self.scan.positions - 1])

    @cached_property
    def posterior(self) -> Floats:
        """The probability of each of `scan.positions`, given that there is one break."""
        return date_posterior(self.scan, self.nodes, self.whittle, self.variance, self.log_prior)

    @cached_property
    def posterior_mean(self) -> float:
        return float(self.posterior @ self.scan.positions)

    def position(self, method: str) -> int:
        """The likeliest date, or the posterior mean rounded: an even split goes to the later of two dates."""
        return self.likeliest.position if method == "ml" else math.floor(self.posterior_mean + 0.5 + 1e-6)

    @property
    def mode(self) -> int:
        """The position with the highest posterior probability."""
        return int(self.scan.positions[np.argmax(self.posterior)])

    def between_peaks(self, position: int) -> bool:
        """Whether a posterior mean is itself an unlikely date, far from the mode."""
        if position == self.likeliest.position or abs(position - self.mode) <= max(2, self.n / 20):
            return False
        return bool(self.posterior[position - self.shortest] < self.posterior.max() / 50)

    def quantiles(self, shares: Floats) -> np.ndarray:
        """For each share, the first position at which the posterior has added up to it."""
        rows = np.searchsorted(np.cumsum(self.posterior), shares * (1 - 1e-12))
        return self.scan.positions[np.minimum(rows, len(self.posterior) - 1)]
