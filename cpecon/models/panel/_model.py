"""The model: its arguments, and the ways of finding its breaks."""

from typing import Any, Self

import numpy as np
import pandas as pd

from cpecon._checks import check_alpha, check_choice, check_count, trim_rows
from cpecon._options import split_options
from cpecon._sample.formula import caller_namespace
from cpecon.evidence._limits import count_doubt
from cpecon.models._known_breaks import as_list, only_one_way
from cpecon.models._partial import PartialModel
from cpecon.models.panel._fit import COV_TYPES, PanelFit, unbroken_fit
from cpecon.models.panel._panel import EFFECTS, Panel
from cpecon.models.panel._results import PanelBreaksResults
from cpecon.models.panel._sample import PanelSample, panel_sample
from cpecon.models.panel._search import Search, default_shortest
from cpecon.models.panel._tests import Tests
from cpecon.models.panel._verdict import Ruling

SELECT = ("robust", "sequential")


def _long_table(y: Any, X: Any) -> tuple[str, pd.DataFrame]:
    """The formula and the data that the constructor's y and X stand for."""
    if X is None and np.ndim(y) == 2 and getattr(y, "index", pd.RangeIndex(0)).__class__ is not pd.MultiIndex:
        y = pd.DataFrame(y).unstack()
    if not all(isinstance(getattr(part, "index", None), pd.MultiIndex) for part in (y, y if X is None else X)):
        raise ValueError(
            "y and X must be pandas objects indexed by unit and date, or y alone a table with a column for each unit. "
            'For a long table, use from_formula(formula, data, entity="firm", time="year").'
        )
    if X is not None and not X.index.equals(y.index):
        raise ValueError("y and the regressors have different indexes. Align them first, as with y.align(X, axis=0).")
    response, regressors = (pd.DataFrame(part, index=y.index).rename(columns=str) for part in (y, X))
    response = response.rename(columns={"0": "y"})
    left, right = ([f"Q({name!r})" for name in part] for part in (response, regressors))
    formula = f"{' + '.join(left)} ~ {' + '.join(['1' if X is None else '0', *right])}"
    return formula, pd.concat([response, regressors], axis=1)


class PanelBreaks(PartialModel):
    """A panel regression whose coefficients change at unknown dates, common to all units.

    In regime j, ``y[i, t] = x[i, t] @ delta[j] + z[i, t] @ beta + effect[i] + u[i, t]``. The dates minimise the pooled
    sum of squared residuals (Bai 2010; Ditzen, Karavias & Westerlund 2025). The panel may be unbalanced and have gaps.
    Most users start from ``from_formula("y ~ x", data, entity="firm", time="year")``, where ``lag``, ``diff`` and
    ``trend`` go by each unit's own dates.

    Parameters
    ----------
    y : Series or DataFrame
        Indexed by unit and date. Without X, it may be a table with a row for each date and a column for each unit.
    X : DataFrame, optional
        The regressors, indexed as y is. No constant is added. The default is an intercept alone.
    entity : str, optional
        The column, or the level of the index, that names the units. The default is the first of two levels.
    effects : {"fixed", "breaking", "none"}
        Whether each unit's intercept stays the same in all regimes, changes at each break, or is left out.
    common_factors : bool or list of str
        Give each unit loadings on the cross-section means of the regressors, or of those named (Pesaran 2006). The
        loadings change at each break, and the unit effects with them.
    fixed : str or list of str, optional
        The terms whose coefficients do not break.
    break_constant : bool
        With fixed effects, let the level of all units shift together. It always does where no slope can break.
    missing : {"raise", "drop"}
        What to do about a missing value between a unit's first and last complete row. An absent row is no error.
    """

    _sample: PanelSample

    def __init__(
        self,
        y: Any,
        X: Any = None,
        *,
        entity: Any = None,
        effects: str = "fixed",
        common_factors: Any = False,
        fixed: Any = None,
        break_constant: bool = False,
        missing: str = "raise",
    ) -> None:
        check_choice("effects", effects, EFFECTS)
        check_choice("break_constant", break_constant, (False, True))
        if not isinstance(y, PanelSample):
            terms = self._formula_options({"fixed": fixed})
            y = panel_sample(*_long_table(y, X), {}, entity, None, missing, **terms)
        super().__init__(y)
        self._unbroken = unbroken_fit(Panel(y, effects, common_factors, break_constant))
        self._arguments = {"missing": missing, "entity": entity, "effects": effects, "common_factors": common_factors}
        self._arguments |= {"fixed": fixed, "break_constant": break_constant}

    @classmethod
    def from_formula(
        cls, formula: str, data: Any, time: Any = None, missing: str = "raise", *, eval_env: Any = 0, **options: Any
    ) -> Self:
        """Create the model from a formula and a long table, which has a row for each unit and period, in any order.

        `time` names the column of dates, and ``entity`` that of the units; either may instead be in the index. The
        other `options` are those of the constructor.

        Raises
        ------
        ValueError
            If a unit has two rows for one period, if the effects absorb a regressor, or if the formula or the data
            cannot be used in another way. The message names the cause and the remedy.
        """
        for name, value in split_options(cls, options)[1].items():
            raise ValueError(f"{name} is an argument of fit. Write from_formula(...).fit({name}={value!r}).")
        model = cls(cls._panel_sample(formula, time, options, caller_namespace(1, eval_env), data, missing), **options)
        model._arguments = {"time": time, "missing": missing, **options}
        return model

    @classmethod
    def _panel_sample(
        cls, formula: str, time: Any, options: dict[str, Any], namespace: Any, data: Any, missing: str
    ) -> PanelSample:
        terms = cls._formula_options(options)
        return panel_sample(formula, data, namespace, options.get("entity"), time, missing, **terms)

    def fit(
        self,
        n_breaks: int | None = None,
        max_breaks: int = 5,
        trim: float | None = None,
        select: str = "robust",
        cov_type: str | None = None,
        *,
        breaks: Any = None,
        break_dates: Any = None,
        bandwidth: int | None = None,
        alpha: float = 0.05,
    ) -> PanelBreaksResults:
        """Find the breaks and estimate each regime. Give at most one of `n_breaks`, `breaks` and `break_dates`.

        Parameters
        ----------
        n_breaks : int, optional
            The number of breaks. Without it `select` chooses, and may choose none.
        max_breaks : int
            The most breaks that `select`, `selection_table` and `tests_table` consider.
        trim : float or int, optional
            The shortest regime: a fraction of the periods, rounded down, or a number of them. The default is 0.15, and
            at least two periods.
        select : {"robust", "sequential"}
            "robust" adds breaks while a test that allows for serial correlation and common shocks rejects; its verdict
            is the result's `evidence`. It moves the dates from those of least squares where a common shock has drawn
            these away. "sequential" uses the supF(l+1|l) of `tests_table` at level `alpha`.
        cov_type : {"clustered", "driscoll-kraay", "HC", "nonrobust"}, optional
            The covariance behind standard errors and `tests_table`; linearmodels' names work too. The default is
            clustered by unit, or Driscoll and Kraay's where only the level breaks. It does not move the dates.
        breaks : int or sequence of int, optional
            Known breaks, each as the number of the sample's periods before the change.
        break_dates : date or sequence of dates, optional
            Known breaks, each as the last date of the old regime.
        bandwidth : int, optional
            The lags in Driscoll and Kraay's Bartlett kernel. The default is floor(4 (T / 100) ** (2 / 9)).
        alpha : float
            The level of the tests of ``select="sequential"``.

        Raises
        ------
        ValueError
            If the arguments conflict, there are too few periods for them, or the search is past the size limit.
        """
        panel, given = self._unbroken.panel, only_one_way(n_breaks=n_breaks, breaks=breaks, break_dates=break_dates)
        check_choice("select", select, SELECT)
        check_choice("cov_type", cov_type, (None, *COV_TYPES))
        max_breaks, alpha = check_count("max_breaks", max_breaks, 1), check_alpha(alpha)
        n_breaks = None if n_breaks is None else check_count("n_breaks", n_breaks)
        options = given | {"max_breaks": max_breaks, "trim": trim, "select": select, "cov_type": cov_type}
        options |= {"bandwidth": bandwidth, "alpha": alpha}
        only_level = panel.columns[: panel.q] == [self._sample.intercept]
        covariance = COV_TYPES[cov_type or ("driscoll-kraay" if only_level else "clustered")]
        if bandwidth is not None:
            check_count("bandwidth", bandwidth, 0, panel.T - 1)
            if covariance != "driscoll-kraay":
                raise ValueError('bandwidth belongs to cov_type="driscoll-kraay". Pass that too, or leave it out.')

        if breaks is not None or break_dates is not None:
            search = Search(self._unbroken, self._shortest(trim, 0))
            return PanelBreaksResults(self, search, self._known(breaks, break_dates), "known", covariance, options)
        search = Search(self._unbroken, self._shortest(trim, 1 if n_breaks is None else n_breaks))
        ruling, way = None, select if n_breaks is None else "given"
        if way == "robust":
            ruling = Ruling(search, max_breaks)
            n_breaks = len(ruling.fit.breaks)
        elif n_breaks is None:
            n_breaks = Tests(search, covariance, bandwidth, alpha).sequential_count(min(max_breaks, search.room))
        found = search.best(n_breaks)
        fit = ruling.fit if ruling else PanelFit(panel, found.breaks)
        doubts = [count_doubt(n_breaks, max_breaks) if way != "given" and search.room > max_breaks else None]
        if not found.proved:
            doubts.append(
                f"These dates are the best found, but {n_breaks} breaks leave too many partitions to prove it. Use a "
                'larger trim, fewer breaks, or effects="breaking" without fixed regressors.'
            )
        return PanelBreaksResults(self, search, fit, way, covariance, options, list(filter(None, doubts)), ruling)

    def _shortest(self, trim: float | None, n_breaks: int) -> int:
        """The shortest regime in periods, if there is room for `n_breaks`."""
        panel, regimes = self._unbroken.panel, n_breaks + 1
        T, least = panel.T, panel.fewest_periods
        if regimes * least > T:
            raise ValueError(
                f"Too few periods: {regimes} regime(s) of at least {least} need {regimes * least}, and the sample has "
                f"{T}. Use more periods{', fewer common_factors' * bool(panel.averaged)} or fewer breaks."
            )
        if trim is None:
            if n_breaks == 1 and T < 4:
                raise ValueError(
                    f"Too few periods: two regimes of at least 2 need 4, and the sample has {T}. Use more periods, or "
                    "give break_dates."
                )
            return default_shortest(panel, n_breaks)
        if (shortest := trim_rows(trim, T)) < least:
            raise ValueError(
                f"trim={trim} allows regimes of {shortest} of the {T} periods, but estimating a regime takes at least "
                f"{least}. Use trim={least} (periods), or more."
            )
        if regimes * shortest > T:
            raise ValueError(
                f"Too few periods for trim={trim}: {regimes} regime(s) of at least {shortest} need "
                f"{regimes * shortest}, and the sample has {T}. Use trim={T // regimes} (periods) or less."
            )
        return shortest

    def _known(self, breaks: Any, break_dates: Any) -> PanelFit:
        panel = self._unbroken.panel
        if breaks is None:
            positions = sorted(map(self._sample.position, as_list(break_dates)))
        else:
            positions = sorted(check_count("Each of breaks", position, 1) for position in as_list(breaks))
        if positions and positions[-1] >= panel.T:
            raise ValueError(
                f"A break after period {positions[-1]} leaves none for the last regime: the sample has {panel.T} "
                "periods. breaks counts periods; give dates as break_dates."
            )
        if (shortest := np.diff([0, *positions, panel.T]).min()) < panel.fewest_periods:
            raise ValueError(
                f"A regime has {shortest} period(s), and estimating one takes {panel.fewest_periods}. Move or drop "
                "a break."
            )
        return PanelFit(panel, positions)
