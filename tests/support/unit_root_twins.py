"""The unit-root and cointegration statistics at given dates, by plain regressions."""

import numpy as np


def dummies(n, breaks, pulse, step, ramp):
    t = np.arange(1.0, n + 1)
    columns = [[t == b + 1] * pulse + [t > b] * step + [np.maximum(t - b, 0)] * ramp for b in breaks]
    return np.array(columns, float).reshape(-1, n).T


def residuals(X, y):
    return y - X @ np.linalg.lstsq(X, y)[0]


def dickey_fuller(level, target, terms, lags):
    """The t-ratios of the lagged level and of the last lag. `target` and `terms` have a row for each of `level`."""
    rows, changes = np.arange(lags + 1, len(level)), np.diff(level, prepend=np.nan)
    X = np.column_stack([level[rows - 1], terms[rows], changes[rows[:, None] - np.arange(1, lags + 1)]])
    inverse, e = np.linalg.pinv(X), residuals(X, target[rows])
    ratios = inverse @ target[rows] / np.sqrt(e @ e / (len(rows) - X.shape[1]) * (inverse**2).sum(axis=1))
    return ratios[0], ratios[-1] if lags else 0


def adf(y, breaks, lags, trend, pulse, step, ramp):
    n = len(y)
    terms = np.column_stack([np.vander(np.arange(n), 1 + trend), dummies(n, breaks, pulse, step, ramp)])
    return dickey_fuller(y, np.diff(y, prepend=np.nan), terms, lags)


def lm(y, breaks, lags, step, ramp):
    terms = np.column_stack([np.ones(len(y)), dummies(len(y), breaks, step, ramp, False)])
    detrended = np.r_[0, residuals(terms[1:], np.diff(y)).cumsum()]
    return dickey_fuller(detrended, np.diff(y, prepend=np.nan), terms, lags)


def regression_residuals(columns, breaks, breaking):
    X, t = columns[:-1].T, np.arange(columns.shape[1])[:, None]
    return residuals(np.hstack([X, *(X[:, :breaking] * (t >= b) for b in breaks)]), columns[-1])


def residual_adf(columns, breaks, lags, breaking):
    e = regression_residuals(columns, breaks, breaking)
    return dickey_fuller(e, np.diff(e, prepend=np.nan), np.empty((len(e), 0)), lags)


def chosen_residual_adf(columns, breaks, most, breaking, price):
    e, none = regression_residuals(columns, breaks, breaking), np.empty((columns.shape[1], 0))
    rows, changes = np.arange(most + 1, len(e)), np.diff(e, prepend=np.nan)

    def criterion(lags):
        left = residuals(np.column_stack([e[rows - 1], changes[rows[:, None] - np.arange(1, lags + 1)]]), changes[rows])
        return len(rows) * np.log(left @ left) + price * lags

    lags = min(range(min(most, 1), most + 1), key=criterion)
    return dickey_fuller(e[most - lags :], changes[most - lags :], none, lags)[0], lags


def phillips(columns, breaks, lags, breaking):
    e = regression_residuals(columns, breaks, breaking)
    n, squares = len(e), e[:-1] @ e[:-1]
    root = e[1:] @ e[:-1] / squares
    v = e[1:] - root * e[:-1]
    if lags < 0:
        r = v[1:] @ v[:-1] / (v[:-1] @ v[:-1])
        bandwidth = 1.3221 * (4 * r**2 * (n - 1) / (1 - r) ** 4) ** 0.2
        x = 1.2 * np.pi * np.arange(1, min(int(bandwidth), n // 4) + 1) / bandwidth
        weights = 3 * (np.sin(x) / x - np.cos(x)) / x**2
    else:
        weights = 1 - np.arange(1, lags + 1) / (lags + 1)
    one_sided = sum(weight * v[j:] @ v[:-j] for j, weight in enumerate(weights, 1))
    rows, freedom = (n, 1) if lags < 0 else (n - 1, np.sqrt((n - 2) / (n - 1)))
    zt = (freedom * (root - 1) - one_sided / squares) * np.sqrt(squares * (n - 1) / (v @ v + 2 * one_sided))
    return zt, rows * (root - 1 - one_sided / squares), len(weights)
