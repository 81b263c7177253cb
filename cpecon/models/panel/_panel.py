"""The sample on a grid of periods by units, and what each unit has of its own: an effect, and factor loadings."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from cpecon._checks import suggestion
from cpecon._sample.factors import display_name, variables_in
from cpecon._typing import Floats
from cpecon.models.panel._sample import PanelSample

EFFECTS = ("fixed", "breaking", "none")
ALL = slice(None)
MOST_CELLS = 300_000_000  # periods times units times variables
NEGLIGIBLE = 1e-10  # share of a column's length below which what is left of it is rounding


def lengths(columns: Floats) -> Floats:
    flat = columns.reshape(len(columns), int(np.prod(columns.shape[1:])))
    return np.sqrt(np.einsum("ij,ij->i", flat, flat))


def orthonormalise(columns: Floats, sizes: Floats | None = None) -> Any:
    """Gram-Schmidt along the first axis, in place. Marks the columns that add something to the earlier ones.

    The others become zero. `sizes` are the lengths that rounding is judged by.
    """
    sizes, kept = lengths(columns) if sizes is None else sizes, np.zeros(len(columns), bool)
    flat = columns.reshape(len(columns), int(np.prod(columns.shape[1:])))
    for j, column in enumerate(flat):
        for _ in range(2 if j else 0):
            column -= (flat[:j] @ column) @ flat[:j]
        length = np.sqrt(column @ column)
        kept[j] = length > NEGLIGIBLE * sizes[j]
        column *= 1 / length if kept[j] else 0
    return kept


def _averaged(grid: Floats, seen: Any, names: list[str], choice: Any) -> list[int]:
    """The regressors whose cross-section means stand for the common factors."""
    if isinstance(choice, bool | np.bool_):
        if not choice:
            return []
        differs = grid.max(axis=2, where=seen, initial=-np.inf) > grid.min(axis=2, where=seen, initial=np.inf)
        if not (chosen := np.flatnonzero(differs.any(axis=1)).tolist()):
            raise ValueError(
                "common_factors takes the cross-section means of the regressors, and none differs between units. Add "
                "a regressor, or leave common_factors out."
            )
        return chosen
    wanted = [choice] if isinstance(choice, str) else choice
    if not isinstance(wanted, list | tuple):
        raise ValueError(f"common_factors must be True, False or a list of regressors, not {choice!r}.")
    for name in wanted:
        if name not in names:
            raise ValueError(
                f"common_factors names {name!r}, which is no regressor.{suggestion(str(name), names)} "
                f"They are: {', '.join(names)}."
            )
    return [names.index(name) for name in wanted]


class Panel:
    """`values` is (q + p + 1, periods, units): the breaking regressors, the fixed ones and y, with 0 where not `seen`.

    Each unit has a coefficient of its own on each column of `factors`, (periods, r), of which a constant is its effect.
    These are `held` across regimes, or else break with the slopes. With `level`, the first regressor is a constant
    that stands for the mean of the effects.
    """

    def __init__(self, sample: PanelSample, effects: str, common_factors: Any, break_constant: bool) -> None:
        self.sample, self.has_effects = sample, effects != "none"
        self.T, self.N = len(sample.index), len(sample.units)
        self.columns, self.q, self.level = self._choose_columns(break_constant)
        self.names = [sample.x_names[j] for j in self.columns]
        if self.T * self.N * (len(self.columns) + 1) > MOST_CELLS:
            raise ValueError(
                f"{self.N:,} units by {self.T:,} periods by {len(self.columns) + 1} variables is past the size limit "
                f"of {MOST_CELLS:,} cells. Check that the units share their dates, or use longer periods."
            )
        self.values = np.zeros((len(self.columns) + 1, self.T, self.N))
        for grid, column in zip(self.values, [*(sample.X[:, j] for j in self.columns), sample.y], strict=True):
            sample.on_grid(column, grid)
        self.seen: Any = sample.on_grid(True, np.zeros((self.T, self.N), bool))
        self.counts, self.balanced = self.seen.sum(axis=1), sample.nobs == self.T * self.N
        self.averaged = _averaged(self.values[:-1], self.seen, self.names, common_factors)
        self.factors = self.factors_of(self.means[:-1].T)
        self.r = self.factors.shape[1]
        self.held = effects == "fixed" and not self.averaged

    def _choose_columns(self, break_constant: bool) -> tuple[list[int], int, bool]:
        sample = self.sample
        absorbed = sample.intercept if self.has_effects else None
        breaking = [j for j in range(len(sample.x_names)) if j not in sample.fixed and j != absorbed]
        level = absorbed is not None and absorbed not in sample.fixed and (break_constant or not breaking)
        if break_constant and (sample.intercept is None or sample.intercept in sample.fixed):
            raise ValueError("break_constant needs an intercept that is not fixed. Keep it in the formula.")
        if level and absorbed is not None:
            breaking.insert(0, absorbed)
        if not breaking:
            raise ValueError("No coefficient is free to break. Keep the intercept or a regressor that is not fixed.")
        return breaking + [j for j in sample.fixed if j != absorbed], len(breaking), level

    @property
    def means(self) -> Floats:
        """The cross-section mean of each variable in each period."""
        return self.values.sum(axis=2) / self.counts

    def factors_of(self, means: Floats) -> Floats:
        """The factors in periods whose regressors have these cross-section `means`, (periods, q + p)."""
        chosen = means[:, self.averaged]
        return np.column_stack([np.ones(len(means)), chosen]) if self.has_effects else chosen

    @cached_property
    def own_lags(self) -> list[int]:
        """The regressors that are made of the response's past: by a formula's lag, or as a column of last period's."""
        formula, y, both = self.sample.design.formula, self.values[-1], self.seen[1:] & self.seen[:-1]
        own = set(variables_in(formula.response))
        codes = [display_name(code) for code in formula.inputs if own & set(variables_in(code))]
        return [
            j
            for j, (name, x) in enumerate(zip(self.names, self.values, strict=False))
            if any(code in name for code in codes) or (both.any() and not ((x[1:] != y[:-1]) & both).any())
        ]

    @property
    def own_break(self) -> bool:
        """Whether the units' own coefficients change at each break."""
        return self.r > 0 and not self.held

    @property
    def fewest_periods(self) -> int:
        """In a regime."""
        return max(self.r * self.own_break + 1, -(-self.q // self.N))

    def regimes(self, breaks: Sequence[int]) -> list[slice]:
        return [slice(start, stop) for start, stop in pairwise((0, *breaks, self.T))]

    def spans(self, breaks: Sequence[int]) -> list[slice]:
        """The stretches over which a unit keeps its own coefficients."""
        return self.regimes(breaks if self.own_break else ())

    def _basis(self, factors: Floats, span: slice, units: slice) -> Floats:
        """The factors over `span`, orthonormal in each unit's own periods: (r, periods, units, or 1 if balanced)."""
        seen = self.seen[span, :1] if self.balanced else self.seen[span, units]
        basis = factors[span].T[:, :, None] * seen
        for j, column in enumerate(basis):
            size = np.sqrt((column**2).sum(axis=0))
            for earlier in [*basis[:j], *basis[:j]]:
                column -= earlier * (earlier * column).sum(axis=0)
            length = np.sqrt((column**2).sum(axis=0))
            column /= np.where(length > NEGLIGIBLE * size, length, np.inf)
        return basis

    def take_out(self, factors: Floats, columns: Floats, span: slice = ALL, units: slice = ALL) -> None:
        """Take from `columns`, (k, periods, units), in place, each unit's fit on `factors` over `span`."""
        for factor in self._basis(factors, span, units):
            factor = np.broadcast_to(factor, columns[:, span].shape[1:])
            for column in columns[:, span]:
                column -= factor * np.einsum("tn,tn->n", factor, column)

    def absorb(self, columns: Floats, breaks: Sequence[int] = (), units: slice = ALL) -> Floats:
        """Take from `columns`, in place, what the units' own coefficients explain."""
        for span in self.spans(breaks):
            self.take_out(self.factors, columns, span, units)
        return columns

    def own_count(self, breaks: Sequence[int]) -> int:
        """The number of the units' own coefficients."""
        counts = (int(self._basis(self.factors, span, ALL).any(axis=1).sum()) for span in self.spans(breaks))
        return sum(counts) * (self.N if self.balanced else 1)
