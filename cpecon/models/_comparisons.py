"""Which parameter changed, and by how much: the tests, the table and the plot that every Results has."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cpecon._checks import check_alpha, check_choice
from cpecon._progress import Watched
from cpecon._sample.sample import Sample
from cpecon._typing import Floats
from cpecon.inference._contrasts.constraints import described, restrictions
from cpecon.inference._contrasts.statistics import ratios, wald
from cpecon.report._overview import level

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from cpecon.report._contrast import Contrast

MOST_PARAMETERS, MOST_PANELS = 10_000, 30
ESTIMATED = (
    "The p-values ignore that the date of change was estimated. It was put where the regimes differ most, so p-values "
    "for a difference between regimes are too small, and are no test of whether there is a break."
)


class Comparisons(Watched):
    """The part of `Results` that sets parameters against one another."""

    _sample: Sample
    _options: dict[str, Any]

    if TYPE_CHECKING:

        @property
        def _names(self) -> Sequence[str]: ...
        @property
        def _estimates(self) -> Floats: ...
        @property
        def _covariance(self) -> Floats: ...
        @property
        def _degrees_of_freedom(self) -> float | None: ...
        def conf_int(self, alpha: float = 0.05) -> pd.DataFrame: ...

    def _breaks_of(self, parameter: str) -> Sequence[int] | None:
        """The positions at which a parameter changes; None if its regimes are no spans of time."""
        return None

    @property
    def _by_regime(self) -> dict[str, list[int]]:
        """For each parameter that has a value in each regime, their places in `params`, where they come first."""
        places: dict[str, list[int]] = defaultdict(list)
        for place, name in enumerate(self._names):
            parts = re.fullmatch(r"(.*)\[([1-9]\d*)\]", name, re.DOTALL)
            if not parts or name in self._sample.x_names:
                break
            places[parts[1]].append(place)
        return dict(places)

    @property
    def _dates_estimated(self) -> bool:
        given = any(self._options.get(name) is not None for name in ("breaks", "break_dates"))
        return not given and any(len(places) > 1 for places in self._by_regime.values())

    @property
    def _date_notes(self) -> list[str]:
        return [ESTIMATED] if self._dates_estimated else []

    def _joint_covariance(self) -> Floats:
        if len(self._names) > MOST_PARAMETERS:
            raise ValueError(
                f"Comparisons are limited to {MOST_PARAMETERS:,} parameters, and the fit has {len(self._names):,}. "
                "breaks_table() has the size of each change."
            )
        return self._covariance

    @property
    def _unidentified(self) -> Any:
        """Marks the parameters that are NaN, and the slopes set to zero since their regime says nothing of them."""
        variances, sample = self._joint_covariance().diagonal(), self._sample
        slopes = {name for j, name in enumerate(sample.x_names) if j != sample.intercept}
        is_slope = np.array([name.rpartition("[")[0] in slopes for name in self._names])
        omitted = is_slope & (self._estimates == 0) & (variances == 0) & variances.any()
        return omitted | np.isnan(self._estimates) | np.isnan(variances)

    def _read_restrictions(self, r_matrix: Any) -> tuple[list[str], Floats, Floats, Floats, Floats]:
        """The restrictions' names, R and q, and the estimates and the covariance of the parameters that they use."""
        covariance, (R, q) = self._joint_covariance(), restrictions(r_matrix, self._names)
        used = R.any(axis=0)
        if len(lacking := np.flatnonzero(used & self._unidentified)):
            raise ValueError(
                f"{self._names[int(lacking[0])]!r} has no estimate with a standard error, as when a regressor does not "
                "vary in its regime. Test other parameters, or hold it fixed."
            )
        names = [described(row, value, self._names) for row, value in zip(R, q, strict=True)]
        return names, R[:, used], q, self._estimates[used], covariance[np.ix_(used, used)]

    def _use(self, choice: bool | None) -> float | None:
        """The degrees of freedom of a test whose user may have chosen between t or F and their limits."""
        if choice and self._degrees_of_freedom is None:
            return getattr(self, "df_resid", self._sample.nobs - len(self._names))
        return self._degrees_of_freedom if choice is None or choice else None

    def t_test(self, r_matrix: Any, *, use_t: bool | None = None) -> "Contrast":
        """Test linear restrictions on `params`, each on its own.

        Parameters
        ----------
        r_matrix : str, list of str, dict, array or tuple
            As in statsmodels: ``"x[1] = x[2]"``, ``"x[1] + z = 1, z = 0"``, a matrix R for R b = 0, or (R, q).
        use_t : bool, optional
            Whether to use the t distribution or the normal. The default is that of `pvalues`.

        Returns
        -------
        statsmodels' ContrastResults
            With `effect`, `sd`, `statistic`, `pvalue`, `conf_int()` and `summary()`. Its `notes` say if the p-values
            ignore that the dates were estimated, which makes those for a change too small.
        """
        from cpecon.report._contrast import Contrast

        names, R, q, estimates, covariance = self._read_restrictions(r_matrix)
        effect, sd = R @ estimates, np.sqrt(np.maximum(((R @ covariance) * R).sum(axis=1), 0))
        t, df = ratios(effect - q, sd), self._use(use_t)
        law = {"statistic": t, "distribution": "norm"} if df is None else {"t": t, "df_denom": df}
        return Contrast(names, self._date_notes, effect=effect, sd=sd, **law)

    def wald_test(self, r_matrix: Any, *, use_f: bool | None = None, scalar: bool = True) -> "Contrast":
        """Test linear restrictions on `params` jointly, as in ``wald_test("x[1] = x[2], z[1] = z[2]")``.

        Parameters
        ----------
        r_matrix : str, list of str, dict, array or tuple
            As for `t_test`. Restrictions that follow from the others are not counted.
        use_f : bool, optional
            Whether to give an F, which is the chi-square over the number of restrictions. The default is an F where
            `pvalues` come from the t distribution.
        scalar : bool
            False gives `statistic` as a 1 by 1 array, as statsmodels can.

        Returns
        -------
        statsmodels' ContrastResults
            With `statistic`, `pvalue`, `summary()`, and `notes` as for `t_test`.
        """
        from cpecon.report._contrast import Contrast

        names, R, q, estimates, covariance = self._read_restrictions(r_matrix)
        (statistic, count), df = wald(R, q, estimates, covariance), self._use(use_f)
        law: dict[str, Any] = {"F": statistic / count, "df_num": count, "df_denom": df}
        if df is None:
            law = {"statistic": statistic, "distribution": "chi2", "df_denom": count}
        test = Contrast(names, self._date_notes, **law)
        test.statistic = test.statistic if scalar else np.full((1, 1), test.statistic)
        return test

    def _regime_parameters(self) -> dict[str, list[int]]:
        if not (parameters := self._by_regime):
            raise ValueError("No parameter of this fit has a value for each regime. See params and conf_int().")
        return parameters

    def changes_table(self, alpha: float = 0.05) -> pd.DataFrame:
        """A row for each break and each parameter that changes at it, if both regimes identify the parameter.

        The columns are the break's `date`, the values `before` and `after`, their `change` with its `se`, `tvalue`,
        `pvalue` and interval (`lower`, `upper`) at level 1 - alpha, and `date_estimated`. Where that is true, the
        p-value ignores that the date was estimated, and is too small. It ranks the changes, but does not test
        whether there is a break. ``attrs["notes"]`` says so too.
        """
        from scipy.special import ndtr, ndtri, stdtr, stdtrit

        tail, df, parameters = check_alpha(alpha) / 2, self._degrees_of_freedom, self._regime_parameters()
        rows, lacking = [], self._unidentified
        for name, places in parameters.items():
            breaks = self._breaks_of(name)
            for number, pair in enumerate(pairwise(places)):
                if not lacking[list(pair)].any():
                    rows.append((number + 1 if breaks is None else breaks[number], number + 1, name, *pair))
        found = pd.DataFrame(sorted(rows, key=lambda row: row[0]), columns=["at", "break", "parameter", "old", "new"])
        at, old, new = (found[name].to_numpy(np.intp) for name in ("at", "old", "new"))
        covariance, before, after = self._joint_covariance(), self._estimates[old], self._estimates[new]
        se = np.sqrt(np.maximum(covariance[old, old] + covariance[new, new] - 2 * covariance[old, new], 0))
        change = after - before
        t, half = ratios(change, se), -(ndtri(tail) if df is None else stdtrit(df, tail)) * se
        dated = self._breaks_of(next(iter(parameters))) is not None
        columns = {"date": self._sample.index[at - 1].to_flat_index()} if dated else {}
        columns |= {"before": before, "after": after, "change": change, "se": se, "tvalue": t}
        columns["pvalue"] = 2 * (ndtr(-np.abs(t)) if df is None else stdtr(df, -np.abs(t)))
        columns |= {"lower": change - half, "upper": change + half, "date_estimated": self._dates_estimated}
        table = pd.DataFrame(columns, index=pd.MultiIndex.from_frame(found[["break", "parameter"]]))
        table.attrs["notes"] = self._date_notes
        return table

    def plot_coefficients(
        self, names: str | Sequence[str] | None = None, alpha: float = 0.05, ax: Any = None
    ) -> "Figure":
        """Draw each parameter's value by regime, with intervals at level 1 - alpha, and return the Figure.

        `names` chooses among the parameters, as ``"x"`` for ``x[1]``, ``x[2]``, ... Given an `ax`, the first is drawn
        on it.
        """
        from cpecon.report._coefficient_plot import Steps, draw_coefficients

        parameters, bounds = self._regime_parameters(), self.conf_int(alpha).to_numpy()
        chosen = list(parameters if names is None else [names] if isinstance(names, str) else names)
        for name in chosen:
            check_choice("Each of names", name, parameters)
        if not 0 < len(chosen) <= MOST_PANELS:
            raise ValueError(f"A plot has room for 1 to {MOST_PANELS} parameters, not {len(chosen)}. Choose by names=.")
        steps, values = {}, np.column_stack([self._estimates, bounds])
        values[self._unidentified] = np.nan
        for name in chosen:
            value, lower, upper = values[parameters[name]].T
            steps[name] = Steps(value, lower, upper, self._breaks_of(name))
        band = f"{level(alpha)} interval{', taking the regimes as known' * self._dates_estimated}"
        return draw_coefficients(steps, self._sample.index, band, ax)
