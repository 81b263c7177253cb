"""The detectors against strucchange and against their definitions, and their level and power."""

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import sqrtm
from scipy.signal import lfilter

import cpecon
from cpecon import Monitor
from cpecon.inference._laws.quantiles import QuantileLaw
from cpecon.monitoring import _boundaries as boundaries
from cpecon.monitoring._settings import DETECTORS

pytestmark = pytest.mark.filterwarnings("ignore::cpecon.CpeconWarning")


def regression(seed, n=160):
    rng = np.random.default_rng(seed)
    X = np.column_stack([np.ones(n), 5 + 3 * rng.standard_normal(n), rng.standard_normal(n).cumsum()])
    return X @ [1, 0.5, -1] + rng.standard_normal(n), X


def run(y, X, rows, *args, **options):
    return Monitor(y[:rows], X[:rows]).fit(*args, **options).append(y[rows:], X[rows:])


# From strucchange 1.5-3: mefp(tbilrate ~ infl, type, h, alpha, period, rescale = TRUE) on 1984 to 1998, then monitor().
STRUCCHANGE = [
    ("cusum", None, 0.05, 10, 75, 8.858409, 3.269399),
    ("mosum", 0.25, 0.01, 2, 76, 3.132571, 2.02694),
    ("estimates", None, 0.05, 10, 75, 6.625956, 3.54624),
    ("moving_estimates", 0.5, 0.05, 4, 81, 5.539221, 2.876541),
]


@pytest.mark.parametrize(("detector", "window", "alpha", "horizon", "position", "statistic", "boundary"), STRUCCHANGE)
@pytest.mark.parametrize("unit", [1, 1e-8, 1e8])
def test_strucchanges_alarms_in_any_units(detector, window, alpha, horizon, position, statistic, boundary, unit):
    data = cpecon.datasets.load("us_macro").loc["1984":].assign(tbilrate=lambda data: data["tbilrate"] * unit)
    model = Monitor.from_formula("tbilrate ~ infl", data[:60])
    monitor = model.fit(detector, alpha, horizon, window, "nonrobust").append(data[60:])
    assert monitor.alarm_position == position
    assert monitor.path_table().iloc[-1, :2].tolist() == pytest.approx([statistic, boundary], rel=1e-5)


@pytest.mark.parametrize("rescale", [True, False])
@pytest.mark.parametrize("window", [None, 0.3])
def test_estimates_equal_a_refit_at_each_row(window, rescale):
    (y, X), m = regression(1), 70
    detector = "moving_estimates" if window else "estimates"
    monitor = run(y, X, m, detector, window=window, cov_type="nonrobust", rescale=rescale)
    beta, ssr = np.linalg.lstsq(X[:m], y[:m])[:2]
    for k in (m + 1, m + 10, len(y)):
        rows = slice(k - 21 if window else 0, k)
        basis = X[rows] if rescale else X[:m]
        change = sqrtm(basis.T @ basis / len(basis)) @ (np.linalg.lstsq(X[rows], y[rows])[0] - beta)
        expected = len(y[rows]) * change / np.sqrt(m * ssr[0] / (m - 3))
        assert monitor.process.iloc[k - m - 1].tolist() == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("detector", DETECTORS[:4])
def test_robust_sums_are_divided_by_their_exact_standard_deviation(detector):
    (y, X), m, h = regression(2), 80, 0.25
    monitor = run(y, X, m, detector, window=h)
    errors_of = np.eye(len(y)) - X @ np.hstack([np.linalg.pinv(X[:m]), np.zeros((3, len(y) - m))])
    weights = monitor._watch.baseline.basis(X) if "estimates" in detector else np.ones((len(y), 1))
    ratios = []
    for k in (m + 1, m + 7, m + 30, len(y)):
        moves, x = detector.startswith("mo"), k / m
        rows = slice(k - 20 if moves else m, k)
        loadings = weights[rows].T @ errors_of[rows]
        limit = h + h * h - 2 * h * max(1 + h - x, 0) if moves else x * (x - 1)
        expected = loadings @ y / np.linalg.norm(loadings, axis=1) * limit**0.5
        ratios.append(monitor.process.iloc[k - m - 1].to_numpy() / expected)
    np.testing.assert_allclose(ratios, np.tile(ratios[0], (4, 1)), rtol=1e-7)


def test_the_textbook_variance_detector_is_a_cusum_of_squares():
    y, X = regression(3)
    squares = (y - X @ np.linalg.lstsq(X[:60], y[:60])[0]) ** 2
    expected = np.cumsum(squares[60:] - squares[:60].mean()) / squares[:60].std() / 60**0.5
    np.testing.assert_allclose(run(y, X, 60, "variance", cov_type="nonrobust").process["variance"], expected)


def test_a_halved_volatility_is_caught_about_as_soon_as_a_doubled_one(rng):
    def delay(y, factor):
        return Monitor(y[:200]).fit("variance").append(factor * y[200:]).alarm_position - 200

    halved, doubled = np.median([[delay(y, 0.5), delay(y, 2)] for y in rng.standard_normal((15, 1000))], axis=0)
    assert halved < 1.6 * doubled


def test_the_great_moderation_raises_an_alarm():
    growth = 400 * np.log(cpecon.datasets.load("us_macro")["realgdp"]).diff().dropna()
    monitor = Monitor(growth[:"1983"]).fit("variance").append(growth["1984":])
    assert monitor.change_date.year == 1984


@pytest.mark.parametrize("detector", DETECTORS)
def test_the_default_ignores_the_units_and_origin_of_every_column(detector):
    y, X = regression(4)
    moved = run(1e6 * y + 1e9, X * [1, 1e-7, 1e5] + [0, 1e-3, 0], 80, detector)
    np.testing.assert_allclose(moved.process, run(y, X, 80, detector).process, atol=1e-7)


def test_simulated_constants_agree_with_published_ones():
    for window in (0.25, 0.5, 1):
        for horizon in (2, 4, 10):
            published = boundaries._published_constant(0.05, window, horizon)
            assert boundaries.moving_constant(0.05, window, horizon) == pytest.approx(published, rel=0.02)
    assert QuantileLaw(boundaries._laws()["cumulative"]).critical_value(0.05) == pytest.approx(2.386, abs=0.015)
    assert boundaries.open_ended_constant(0.05) == pytest.approx(2.795483, abs=1e-6)


def test_a_boundary_of_ones_own():
    nile = cpecon.datasets.load("nile")
    monitor = Monitor.from_formula("volume ~ 1", nile[:20]).fit(cov_type="nonrobust", boundary=lambda x: 2.2414 * x)
    assert monitor.append(nile[20:]).alarm_position == 44  # as in strucchange


def test_the_default_bears_correlation_and_a_trend_and_still_catches_a_shift():
    rng, X, found = np.random.default_rng(5), np.column_stack([np.ones(400), np.arange(400)]), []
    for _ in range(60):
        y = lfilter([1], [1, -0.5], rng.standard_normal(400))
        shifted = Monitor(y[:200]).fit().append(y[200:] + 2 * (np.arange(200) >= 50))
        found.append([run(y, X, 200).alarm, run(y, X, 200, cov_type="nonrobust").alarm, shifted.alarm])
    robust, textbook, caught = np.mean(found, axis=0)
    assert robust <= 0.08 and textbook > 0.4 and caught >= 0.9


@pytest.mark.parametrize("detector", DETECTORS)
def test_a_dummy_for_one_date_of_the_history_raises_no_alarm(detector):
    data = pd.DataFrame({"y": np.random.default_rng(6).standard_normal(200), "strike": np.eye(1, 200, 90)[0]})
    monitor = Monitor.from_formula("y ~ strike", data[:100]).fit(detector).append(data[100:])
    assert not monitor.alarm and np.isfinite(monitor.process).all(axis=None)
