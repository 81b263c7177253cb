"""The law of the gain from further kinks where there are none, for the sample's own regressors and persistence.

Errors are redrawn from a fitted autoregression, with its own shocks under random signs. Kinks are sought on a
grid, where every set of them can be tried for all the draws at once.
"""

import numpy as np

from cpecon._search.regime_fit import orthonormal_basis
from cpecon._typing import Floats, Ints
from cpecon.inference._regression.selection import autoregression
from cpecon.models._split.regression import Regression, coloured, inverse_roots, unbiased, whitened
from cpecon.models._split.variable import Variable

DRAWS = 199
GRIDS = ((49, 1), (17, 5))  # places, and the most kinks to add among them
MOST_ROWS = 1000  # a longer sample is thinned: the law depends on n (1 - root), and hardly on n


def _errors(fit: Regression, every: int) -> Floats:
    """(rows, DRAWS), for every so many rows."""
    # A root that is too low would make the test reject too often, and one that is too high costs little.
    lags, shocks = unbiased(fit.errors[0], fit.basis.Q, margin=1), whitened(fit.resid, fit.errors[0])
    shocks /= np.maximum(1 - np.sum(fit.basis.Q**2, axis=1), 0.25)  # as HC3: a fit shrinks the rows that it rests on
    if every > 1:
        lags = np.array([inverse_roots(lags).real.max(initial=0) ** every])
        shocks = np.sqrt(np.add.reduceat(shocks**2, np.arange(0, len(shocks), every)))
    signs = np.where(np.random.default_rng(0).random((DRAWS, len(shocks))) < 0.5, -1.0, 1.0)
    return coloured((signs * shocks / np.abs(shocks).max()).T, lags)


def best_on_grid(hinges: Floats, scores: Floats, positions: Ints, shortest: int, most: int) -> list[Floats]:
    """For 1, 2, ... kinks, the best fit to each column of `scores`, by columns of `hinges` so far apart.

    Both are coordinates in one orthonormal basis. Each set of kinks adds one direction to a smaller set.
    """
    spans, last = np.empty((1, 0, len(hinges))), np.array([-shortest])
    gains, fits = np.zeros((1, scores.shape[1])), []
    for _ in range(most):
        parents, added = np.nonzero(positions >= last[:, None] + shortest)
        if not len(parents):
            break
        spans, new, last = spans[parents], hinges.T[added], positions[added]
        new -= np.einsum("sk,skg->sg", np.einsum("skg,sg->sk", spans, new), spans)
        lengths = np.linalg.norm(new, axis=1, keepdims=True)
        new /= np.where(lengths > 1e-7, lengths, np.inf)
        spans, gains = np.concatenate([spans, new[:, None]], axis=1), gains[parents] + (new @ scores) ** 2
        best = spans[gains.argmax(axis=0)]
        fits.append(np.einsum("dk,dkg->gd", np.einsum("dkg,gd->dk", best, scores), best))
    return fits


def null_gains(null: Regression, noise: Regression, along: Variable, shortest: int, prices: list[float]) -> Floats:
    """Draws of the greatest fall in the criterion from 1, 2, ... more kinks, which cost these `prices`.

    The errors are modelled on the residuals of the fit `noise`.
    """
    x, ordered = along.values, along.ordered
    every = -(-len(x) // MOST_ROWS)
    Q = null.basis.Q if every == 1 else orthonormal_basis(null.basis.Q[::every], None).Q
    errors = _errors(noise, every)
    resid = (errors - Q @ (Q.T @ errors)).T.copy()

    rivals = []
    for places, most in GRIDS:
        positions = np.unique(np.linspace(shortest, len(x) - shortest, places).round().astype(int))
        hinges = np.maximum(x[::every, None] - (ordered[positions - 1] + ordered[positions]) / 2, 0)
        hinges /= np.maximum(np.linalg.norm(hinges, axis=0), 1e-300)
        basis, coordinates = np.linalg.qr(hinges - Q @ (Q.T @ hinges))
        fits = best_on_grid(coordinates, (resid @ basis).T, positions, shortest, min(len(prices), most))
        rivals += [_criteria(resid - fit.T @ basis.T) + price for fit, price in zip(fits, prices, strict=False)]
    return _criteria(resid) - np.min(rivals, axis=0)


def _criteria(rows: Floats) -> Floats:
    return np.array([autoregression(row)[1] for row in rows])
