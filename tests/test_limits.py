"""The page of limits gives the numbers that the code enforces."""

import re
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pytest

PAGE = (Path(__file__).parents[1] / "docs/reference/limits.md").read_text(encoding="utf-8")
# How a row of a table begins, and the constants that it must state.
ROWS = {
    "A mean, for given": ["_search.least_squares:MOST_CELLS"],
    "A regression, with a penalty": ["_search.least_squares:MOST_PENALISED_CELLS"],
    "`BreakRegression`, beyond": ["models.break_regression._model:MOST_LEADS"],
    "`LevelVolatilityShifts`": [
        "_search.least_squares:MOST_CELLS",
        "models.level_volatility._model:MOST_ARMA_LAGS",
        "models.level_volatility._results:MOST_VALUES",
    ],
    "Any search for volatility": ["_search.variance:MOST_CELLS"],
    "`TrendBreak`": ["models.trend_break._model:MOST_CELLS,MOST_LAGS"],
    "`SmoothTransition`": ["models.smooth_transition._model:MOST_CELLS"],
    "`SegmentedRegression`": ["models.segmented._search:MOST_KINKS,MOST_CELLS"],
    "`ThresholdRegression`": ["models.threshold._model:MOST_THRESHOLDS"],
    "`PanelBreaks`": ["models.panel._panel:MOST_CELLS"],
    "`SystemBreaks`": ["models.system._costs:MOST_CELLS", "models.system._uncertainty:MOST_PARAMETERS"],
    "`GARCH`": ["models._volatility:MOST_LAGS", "models.garch._model:MOST_VARIANCE_TERMS"],
    "`ChangePointGARCH`": [
        "models.change_point_garch._model:MOST_ROWS,MOST_REGRESSORS,MOST_ADAPTIVE_ROWS",
        "models.change_point_garch._settings:MOST_BREAKS,MOST_PARAMETERS,MOST_UPDATES,MOST_COMPONENTS",
    ],
    "`KernelRegression`": ["models.kernel_regression._bandwidth:MOST_REGRESSORS,MOST_ROWS_SEARCHED,MOST_ROWS_SEVERAL"],
    "`KernelVolatilityBreaks`": [
        "models.kernel_volatility._settings:MOST_BREAKS,MOST_RESAMPLES",
        "models.kernel_volatility._forecast:MOST_DRAWS",
    ],
    "`mean_change_test`": ["diagnostics._mean_change:MOST_ROWS,MOST_RESAMPLES"],
    "`supf_test`": ["inference._laws.paths:MOST_COEFFICIENTS"],
    "`chow_test`": ["inference._regression.chow:MOST_RESTRICTIONS,MOST_CELLS"],
    "`end_of_sample_test`": ["diagnostics._end_of_sample:MOST_LAST"],
    "`unit_root_test`": ["diagnostics._root_search:MOST_ROWS,MOST_LAGS", "diagnostics._cointegration:MOST_REGRESSORS"],
    "`trend_break_test`": ["diagnostics._trend_break:MOST_ROWS,MOST_BREAKS,MOST_LAGS"],
    "Tests and plots": ["models._comparisons:MOST_PARAMETERS,MOST_PANELS"],
    "Formulas": ["_sample.lags:MOST_LAGS", "_sample.matrix:MOST_COLUMNS,MOST_CELLS"],
    "Forecasts": ["_sample.forecast:MOST_STEPS", "models._split.paths:MOST_FED_BACK"],
}


@pytest.mark.parametrize("start", ROWS)
def test_a_row_states_the_constants(start):
    [row] = [line for line in PAGE.splitlines() if line.startswith(f"| {start}")]
    numbers = re.findall(r"(\d[\d,]*)( million)?", row)
    stated = {int(digits.replace(",", "")) * (10**6 if million else 1) for digits, million in numbers}
    for module, names in (entry.split(":") for entry in ROWS[start]):
        for name in names.split(","):
            assert set(np.atleast_1d(resolve_name(f"cpecon.{module}:{name}"))) <= stated, name
