"""The sum of squares as a function of the location and the log speed alone, with its exact derivatives."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cpecon._typing import Floats
from cpecon.models.smooth_transition._shapes import Shape

COLLINEAR = 1e-7  # what must be left of a new regressor of length one


class Added(NamedTuple):
    """What F Z adds to X: its orthonormal `basis` is F Z @ to_change, less its projection on X."""

    basis: Floats
    to_change: Floats
    change: Floats
    resid: Floats


@dataclass(frozen=True, eq=False)
class Projection:
    """The regression of `resid` on F Z and X. X and Z have orthonormal columns, and `resid` is orthogonal to X."""

    X: Floats
    Z: Floats
    resid: Floats

    def beyond_X(self, columns: Floats) -> Floats:
        return columns - np.dot(self.X, self.X.T @ columns)

    def __call__(self, weights: Floats) -> Added:
        added = self.beyond_X(self.Z * weights[:, None])
        if added.shape[1] == 1 and (length := math.sqrt(added[:, 0] @ added[:, 0])) > COLLINEAR:
            basis, to_change = added / length, np.array([[1 / length]])
        else:
            basis, sizes, axes = np.linalg.svd(added, full_matrices=False)
            rank = int((sizes > COLLINEAR).sum())
            basis, to_change = basis[:, :rank], axes[:rank].T / sizes[:rank]
        explained = self.resid @ basis
        return Added(basis, to_change, to_change @ explained, self.resid - np.dot(basis, explained))


class Profile:
    """An objective for `newton.maximise`: minus half the SSR, in multiples of `unit`."""

    cap = 1.0

    def __init__(self, projection: Projection, time: Floats, shape: Shape, region: Floats) -> None:
        self.projection, self.time, self.shape, self.region = projection, time, shape, np.ascontiguousarray(region)
        self.unit = math.inf
        self._last: dict[bytes, tuple[Floats, Floats, Added]] = {}

    def _at(self, point: Floats) -> tuple[Floats, Floats, Added]:
        if (key := point.tobytes()) not in self._last:
            x = (self.time - point[0]) * math.exp(point[1] * self.shape.power)
            weights = self.shape.curve(x)
            self._last = {key: (x, weights, self.projection(weights))}
        return self._last[key]

    def ssr(self, point: Floats) -> float:
        resid = self._at(point)[2].resid
        return float(resid @ resid)

    def value(self, x: Floats) -> float:
        return -self.ssr(x) / (2 * self.unit)

    def derivatives(self, x: Floats) -> tuple[Floats, Floats]:
        """The Hessian is that in all the parameters, with the coefficients' block eliminated."""
        (at, weights, added), power, Z = self._at(x), self.shape.power, self.projection.Z
        stretch = math.exp(x[1] * power)
        inner = np.empty((len(at), 2))
        inner[:, 0], inner[:, 1] = -stretch, power * at
        slope, shift = self.shape.slope(at, weights), np.dot(Z, added.change)
        first, pull = inner * slope[:, None], added.resid * shift
        gradient = pull @ first
        # The second derivative of F's argument is `power` times the first, unless both are in the location.
        second = (inner.T * (pull * self.shape.bend(at, weights))) @ inner
        second += power * np.array([[0, gradient[0]], gradient])
        moves = self.projection.beyond_X(first * shift[:, None])
        coupling = added.basis.T @ moves - added.to_change.T @ ((Z.T * added.resid) @ first)
        return gradient / self.unit, (second + coupling.T @ coupling - moves.T @ moves) / self.unit
