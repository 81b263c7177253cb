"""The compiled unit-root statistics against plain regressions."""

import numpy as np
import pytest
import unit_root_twins as twins

from cpecon._kernels import broken_adf, residual_roots

N = 90
# No break; one break, over more than a block of lanes; two breaks, from regimes shorter than the lags on.
RUNS = np.array([[0, 0, 1], [0, 9, N - 3], [9, 13, N - 3], [70, 74, 80]], np.intp)
DATES = [[date for date in (early, late) if date] for early, start, stop in RUNS for late in range(start, stop)]
CHECKED = [0, 1, 2, 40, 64, 65, 77, 78, 79, 80, 85, 86, 87, 120, 142, 143, 151, 152, 153, 158]
WALKS = np.random.default_rng(0).standard_normal((2, 3, N + 1))
WALKS = (WALKS[..., 1:] + 0.6 * WALKS[..., :-1]).cumsum(axis=-1)
COLUMNS = np.concatenate([np.ones((2, 1, N)), WALKS], axis=1)
CHANGES = [(True, False), (False, True), (True, True)]


def agree(found, twin, series, *settings):
    expected = [twin(series[-1], DATES[place], *settings) for place in CHECKED]
    np.testing.assert_allclose(found[:, -1, CHECKED].T, expected, rtol=1e-7, atol=1e-7)


@pytest.mark.parametrize("lags", [0, 1, 5])
@pytest.mark.parametrize("terms", [(1, 0, 1, 0), (1, 0, 0, 1), (1, 0, 1, 1), (1, 1, 1, 1), (0, 1, 1, 0)])
def test_adf_with_a_broken_trend(lags, terms):
    y = WALKS[:, 0].copy()
    agree(broken_adf.ratios(y, RUNS, lags, *terms), twins.adf, y, lags, *terms)


@pytest.mark.parametrize("lags", [0, 1, 6])
@pytest.mark.parametrize("change", CHANGES)
def test_lm(lags, change):
    columns = COLUMNS[:, :3].copy()
    columns[:, 1] = np.arange(N) - 40
    agree(residual_roots.lm_ratios(columns, RUNS, lags, *change), twins.lm, columns[:, 2], lags, *change)


@pytest.mark.parametrize("breaking", [1, 2, 3])
@pytest.mark.parametrize("lags", [0, 2, 11])
def test_adf_of_residuals(breaking, lags):
    agree(residual_roots.adf_ratios(COLUMNS, RUNS, lags, breaking), twins.residual_adf, COLUMNS, lags, breaking)


@pytest.mark.parametrize("settings", [(0, 1, 2.0), (6, 1, 2.0), (11, 3, 0.8)])
def test_adf_of_residuals_with_lags_chosen_at_each_date(settings):
    agree(residual_roots.adf_ratios(COLUMNS, RUNS, *settings), twins.chosen_residual_adf, COLUMNS, *settings)


@pytest.mark.parametrize("breaking", [1, 3])
@pytest.mark.parametrize("lags", [-1, 0, 1, 11])
def test_phillips(breaking, lags):
    agree(residual_roots.z_statistics(COLUMNS, RUNS, lags, breaking), twins.phillips, COLUMNS, lags, breaking)


@pytest.mark.parametrize("run", [[0, 2, 5], [0, 9, N + 1], [20, 20, 30], [-1, 20, 30], [0, 0, 2]])
def test_dates_outside_the_sample_are_refused(run):
    with pytest.raises(ValueError, match="do not fit"):
        broken_adf.ratios(WALKS[0], np.array([run], np.intp), 3, True, False, True, False)
