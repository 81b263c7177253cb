"""One break in a regression with ARMA errors: the likelihood of every date, its maximum, and the posterior."""

import math
from dataclasses import dataclass

import numpy as np

from cpecon._kernels.arma_filter import orthonormalise
from cpecon._progress import tracked
from cpecon._typing import Floats, Ints
from cpecon.inference._arma.errors import Arma, Order, Whitener, orthogonal_rows
from cpecon.inference._arma.likelihood import EXACT, ArmaFit, ArmaLikelihood

# A scan subtracts sums of squares, so it resolves no less than this share of the one without a break.
RESOLUTION = 1e-14
STARTS = (0.0, 0.5, 0.8, 0.95)  # first partial autocorrelations from which the search for the maximum sets out
RIVALS = 3  # dates that are refitted because the errors' parameters, once adapted to them, might put them ahead


def independent_columns(basis: Floats, columns: Floats) -> list[int]:
    """Those of `columns` (n, q) that add something to the orthonormal rows of `basis` and to the columns before."""
    kept = []
    for j, column in enumerate(columns.T):
        left = column - (basis @ column) @ basis
        if left @ left > 1e-20 * (column @ column):
            basis = np.vstack([basis, left / math.sqrt(left @ left)])
            kept.append(j)
    return kept


def _tail_basis(Z: Floats, rows: int) -> Floats:
    """Columns that span those of Z and are orthogonal over its last `rows`, so that short regimes keep their digits."""
    basis = np.array(Z, order="C")
    for j in range(basis.shape[1]):
        column, earlier = basis[:, j], basis[:, :j]
        if j:
            slopes = earlier[-rows:].T @ column[-rows:]
            rounding = 1e-14 * (np.abs(column) + np.abs(earlier) @ np.abs(slopes))
            column -= earlier @ slopes
            # A dummy that is constant over these rows must come out as zero, not as noise.
            if (np.abs(column[-rows:]) <= rows * rounding[-rows:]).all():
                column[np.abs(column) <= rows * rounding] = 0
        column /= np.linalg.norm(column[-rows:]) or 1
    return basis


class BreakScan:
    """y = X b + Z d 1{row >= k} + u, for each k that leaves `shortest` rows on both sides.

    The columns of Z lie in the span of X, and y is of order one. For a `kink` the first column of Z is constant and
    the change Z d is zero in row k - 1.
    """

    def __init__(self, y: Floats, X: Floats, Z: Floats, shortest: int, kink: bool = False) -> None:
        self.n, self.kink = len(y), kink
        self.positions: Ints = np.arange(shortest, self.n - shortest + 1)
        self.unbroken = orthogonal_rows(y, X)
        self._reversed = np.ascontiguousarray(self.unbroken[:, ::-1])
        self._tail, self._head = _tail_basis(Z, shortest), _tail_basis(Z[::-1], shortest)
        self._latest = (-1, np.empty(0))

    def change(self, position: int) -> Floats:
        """An orthonormal basis (rows) of what a break at `position` adds to X. A fit asks for one date many times."""
        if (latest := self._latest)[0] != position:
            self._latest = latest = position, self._change(position)
        return latest[1]

    def _change(self, position: int) -> Floats:
        late = 2 * position >= self.n
        Z = self._tail if late else self._head[::-1]
        columns = Z[:, 1:] - Z[position - 1, 1:] if self.kink else Z.copy()
        columns[slice(position) if late else slice(position, None)] = 0
        basis = self.unbroken[:-1]
        columns = columns[:, independent_columns(basis, columns)]
        return np.linalg.qr(columns - basis.T @ (basis @ columns))[0].T

    def rows(self, position: int) -> Floats:
        """`orthogonal_rows` of the regression with a break at `position`."""
        change, residual = self.change(position), self.unbroken[-1]
        return np.ascontiguousarray(np.vstack([self.unbroken[:-1], change, residual - (change @ residual) @ change]))

    def ssr(self, whitener: Whitener) -> tuple[Floats, float]:
        """The whitened sum of squares at each position, and the log determinant of the whitened X'X.

        Letting the head change is the same model as letting the tail change, and a stationary process has the same
        law in reversed time. So each half is scanned from its own end, where the changing part is the shorter one.
        """
        first, stop, middle = int(self.positions[0]), int(self.positions[-1]) + 1, (self.n + 1) // 2
        forward, backward = whitener(self.unbroken), whitener(self._reversed)
        log_det = orthonormalise(forward)
        orthonormalise(backward)
        late = whitener.scan_tails(forward, self._tail, middle, stop, 1 if self.kink else -1, False)
        early = whitener.scan_tails(
            backward, self._head, self.n - middle + 1, self.n - first + 1, 0 if self.kink else -1, False
        )
        total = float(forward[-1] @ forward[-1])
        ssr = total - np.concatenate([early[::-1], late]) if total > EXACT * self.n else np.zeros(stop - first)
        return np.maximum(ssr, max(RESOLUTION * total, EXACT)), log_det


class KnownChangeScan:
    """y = change 1{row >= k} + u: the coefficients are known, and the first regime's mean is taken off y."""

    def __init__(self, y: Floats, change: Floats, shortest: int) -> None:
        self.n = len(y)
        self.positions: Ints = np.arange(shortest, self.n - shortest + 1)
        self.unbroken, self._change = y[None].copy(), change[:, None].copy()

    def rows(self, position: int) -> Floats:
        return self.unbroken - self._change.T * (np.arange(self.n) >= position)

    def ssr(self, whitener: Whitener) -> tuple[Floats, float]:
        white = whitener(self.unbroken)
        total = float(white[0] @ white[0])
        fall = whitener.scan_tails(white, self._change, self.positions[0], self.positions[-1] + 1, -1, True)
        return np.maximum(total - fall, max(RESOLUTION * total, EXACT)), 0.0


Scan = BreakScan | KnownChangeScan


@dataclass(frozen=True)
class DatedFit:
    position: int
    errors: ArmaFit


def least_position(scan: Scan, ssr: Floats) -> int:
    """The position with the least sum of squares. Two lines that cross at a date tie, and the later position wins."""
    return int(scan.positions[np.flatnonzero(ssr <= ssr.min() * (1 + 1e-10))[-1]])


def likeliest_date(scan: Scan, order: Order, whittle: bool = False, start: Floats | None = None) -> DatedFit:
    """The joint maximum over the date and the errors' parameters, by taking each in turn from several starts."""
    fits: dict[int, ArmaFit] = {}
    scanned: dict[int, Floats] = {}

    def visit(position: int, partials: Floats | None) -> None:
        if position not in fits:
            fits[position] = ArmaLikelihood(scan.rows(position), whittle).fit(order, partials)

    starts = [np.eye(1, sum(order))[0] * first for first in (STARTS if order[0] else STARTS[:1])]
    for partials in starts if start is None else [start, *starts]:
        ssr = scan.ssr(Whitener(Arma.from_partials(partials, order[0]), scan.n, whittle))[0]
        visit(least_position(scan, ssr), start)
    while sum(order) and (best := min(fits, key=lambda position: fits[position].deviance)) not in scanned:
        ssr = scanned[best] = scan.ssr(Whitener(fits[best].arma, scan.n, whittle))[0]
        close = np.flatnonzero(ssr <= ssr.min() * math.exp(1 / scan.n))
        visit(least_position(scan, ssr), fits[best].partials)
        if ssr.min() < ssr.max():
            for row in close[np.argsort(ssr[close], kind="stable")[:RIVALS]]:
                visit(int(scan.positions[row]), fits[best].partials)
    best = min(fits, key=lambda position: fits[position].deviance)
    return DatedFit(best, fits[best])


def date_log_weights(scan: Scan, arma: Arma, whittle: bool, variance: float | None) -> Floats:
    """The log-likelihood of each position and of these errors, with the other parameters integrated out.

    The coefficients have a flat prior, that of the change scaled by its information (Zellner's, in the limit), so that
    no date is favoured for being near an end. The shocks' `variance` has Jeffreys' prior unless it is known.
    """
    whitener, terms = Whitener(arma, scan.n, whittle), scan.n - len(scan.unbroken) + 1
    ssr, log_det = scan.ssr(whitener)
    return -(whitener.log_det + log_det + (terms * np.log(ssr) if variance is None else ssr / variance)) / 2


def date_posterior(
    scan: Scan, nodes: list[tuple[Arma, float]], whittle: bool, variance: float | None, log_prior: Floats | float = 0.0
) -> Floats:
    """The probability of each position, summed over the weighted processes in `nodes`."""
    total, peak = np.zeros(len(scan.positions)), -math.inf
    for arma, weight in tracked(nodes, "Weighing the dates", "scans"):
        logs = weight + log_prior + date_log_weights(scan, arma, whittle, variance)
        higher = max(peak, float(logs.max()))
        total, peak = total * math.exp(peak - higher) + np.exp(logs - higher), higher
    return total / total.sum()


def robust_wald(unbroken: Floats, change: Floats, arma: Arma) -> float:
    """The Wald statistic for adding the orthonormal rows `change` to `unbroken`, which come from `orthogonal_rows`.

    It is computed after whitening, and lets every shock have its own variance.
    """
    n = unbroken.shape[1]
    white = Whitener(arma, n)(np.ascontiguousarray(np.vstack([unbroken[:-1], change, unbroken[-1]])))
    response = white[-1].copy()
    orthonormalise(white)
    change, resid = white[len(unbroken) - 1 : -1], white[-1]
    # Under persistent errors a jump rests on one row, which it fits exactly. The pooled variance makes up for that.
    pooled = max(float(resid @ resid) / (n - len(white) + 1), EXACT)
    variances = resid**2 + (white[:-1] ** 2).sum(axis=0) * pooled
    size = change @ response
    return float(size @ np.linalg.solve((change * variances) @ change.T, size))
