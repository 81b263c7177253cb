"""The seasons that the doubts look for are those of season()."""

import numpy as np
import pandas as pd
import pytest

from cpecon._sample.seasons import Seasons, own_seasons


@pytest.mark.parametrize("step", [1, 3])
@pytest.mark.parametrize("frequency", ["M", "Q", "Q-MAR", "2M", "D"])
def test_periods_have_the_seasons_of_their_dates(frequency, step):
    index = pd.period_range("1961-05", periods=130, freq=frequency)[::step]
    if step == 3 and frequency.startswith("Q"):
        assert own_seasons(index) is None
    else:
        np.testing.assert_array_equal(own_seasons(index), Seasons.learn(None, index).at(index))
