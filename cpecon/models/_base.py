"""What every Model shares: construction from a formula or from arrays."""

from collections.abc import Sequence
from typing import Any, Self

from cpecon._options import split_options
from cpecon._progress import Watched
from cpecon._sample.formula import caller_namespace
from cpecon._sample.sample import Sample, sample_from_arrays, sample_from_formula
from cpecon._typing import Floats


class Model(Watched):
    """A sample, and the choices that define a model for it. `fit()` never changes it."""

    def __init__(self, y: Any, X: Any = None, *, missing: str = "raise") -> None:
        self._sample = y if isinstance(y, Sample) else sample_from_arrays(y, X, missing)
        # The arguments of from_formula after the data, for the code in a report that repeats the fit.
        self._arguments: dict[str, Any] = {}
        # summary_col asks the model for one name per parameter, which only a Results knows: it sets this on a copy.
        self._parameter_names: Sequence[str] | None = None

    @classmethod
    def from_formula(
        cls, formula: str, data: Any, time: Any = None, missing: str = "raise", *, eval_env: Any = 0, **options: Any
    ) -> Self:
        """Create the model from a formula.

        Parameters
        ----------
        formula : str
            A patsy formula such as ``"y ~ x + lag(y)"``. It may use ``lag(x, k=1)``, with a range of k for several
            lags and a negative k for a lead, ``diff(x, k=1)``, ``trend(degree=1)`` and ``season()``. Rows lost to
            lags and leads, and missing rows at either end, are dropped.
        data : DataFrame, named Series or dict of columns
            Dated rows are sorted. Names that are not in the data are looked up where this method is called.
        time : str, optional
            The column that holds the dates. The default is the index.
        missing : {"raise", "drop"}
            What to do about a missing value inside the sample.
        eval_env : int or mapping
            Where to look up other names: so many frames above the caller, or in this mapping.
        **options
            The keyword arguments of the model's own constructor.

        Raises
        ------
        ValueError
            If the formula or the data cannot be used. The message names the cause and the remedy.
        """
        if options and (misplaced := split_options(cls, options)[1]):
            name, value = next(iter(misplaced.items()))
            raise ValueError(f"{name} is an argument of fit. Write from_formula(...).fit({name}={value!r}).")
        namespace = caller_namespace(1, eval_env, cls._formula_variables(options))
        sample = sample_from_formula(formula, data, namespace, time, missing, **cls._formula_options(options))
        model = cls(sample, **options)
        model._arguments = {"time": time, "missing": missing, **options}
        return model

    @classmethod
    def _formula_options(cls, options: dict[str, Any]) -> dict[str, Any]:
        """Those of the model's options that bear on how the formula is evaluated."""
        return {}

    @classmethod
    def _formula_variables(cls, options: dict[str, Any]) -> dict[str, Any]:
        """The arrays among the model's options that have a value for each row of the data, by their names there."""
        return {}

    @property
    def formula(self) -> str | None:
        """The formula, or None for a model made from arrays."""
        return None if self._sample.design is None else self._sample.design.formula.text

    @property
    def nobs(self) -> int:
        """The number of rows in the estimation sample."""
        return self._sample.nobs

    @property
    def endog(self) -> Floats:
        """The response in the estimation sample, read-only."""
        return self._sample.y

    @property
    def exog(self) -> Floats:
        """The design matrix in the estimation sample, read-only."""
        return self._sample.X

    @property
    def endog_names(self) -> str:
        """The name of the response."""
        return self._sample.y_name

    @property
    def exog_names(self) -> list[str]:
        """The names of the regressors; on `results.model`, those of the parameters."""
        return list(self._sample.x_names if self._parameter_names is None else self._parameter_names)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.formula or self.endog_names}, {self.nobs} rows>"
