"""No change, a sudden one or a gradual one: BIC with autoregressive errors, and a robust test to confirm a change."""

import copy
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cpecon._typing import Floats
from cpecon.inference._arma.change_test import ChangeTest, surcharge
from cpecon.inference._arma.errors import WHITE_NOISE, Arma, Whitener, largest_root
from cpecon.inference._arma.gls_break import robust_wald
from cpecon.inference._arma.tails import tail_discount
from cpecon.inference._laws.supf import law
from cpecon.inference._regression.selection import CONFIRMATION_LEVEL, autoregression, break_penalty
from cpecon.models.smooth_transition._profile import Added
from cpecon.models.smooth_transition._search import Change, Search
from cpecon.models.smooth_transition._shapes import Shape

LARGEST_ROOT = 0.999
REVERTING_LEVEL = 0.01  # stricter, since such a change has its length to choose as well as its date
ON_BOUND = 0.01  # the distance, in log speed, within which the optimiser has come to rest on a bound


@dataclass(frozen=True, eq=False)
class Rival:
    """One account of the series. `change` is None for no change."""

    search: Search
    change: Change | None

    @cached_property
    def _regression(self) -> Added:
        return self.search.projection(np.zeros(self.search.n) if self.change is None else self.change.weights)

    @property
    def resid(self) -> Floats:
        return self._regression.resid

    @property
    def ssr(self) -> float:
        return max(float(self.resid @ self.resid), self.search.exact)

    @property
    def exact(self) -> bool:
        return self.ssr <= self.search.exact

    @property
    def parameters(self) -> int:
        timing = 0 if self.change is None else len(self.change.steps) or 2
        return self.search.X.Q.shape[1] + self._regression.basis.shape[1] + timing

    @cached_property
    def _errors(self) -> tuple[Floats, float]:
        # Without noise an autoregression would follow a smooth misfit exactly; the floor keeps that from winning.
        return autoregression(self.resid, max(1e-6 * self.ssr, self.search.exact))

    @cached_property
    def arma(self) -> Arma:
        """The autoregression of the residuals, kept off the unit circle."""
        ar = self._errors[0]
        shrink = LARGEST_ROOT / max(largest_root(ar), LARGEST_ROOT)
        return WHITE_NOISE if self.exact else Arma(ar * shrink ** np.arange(1, len(ar) + 1), np.empty(0))

    @property
    def criterion(self) -> float:
        """`Candidate.criterion`, in the units of y. A speed, or a second step, costs log n more than one step."""
        n, price = self.search.n, 0.0
        if self.change is not None:
            price = break_penalty(n, len(self.search.changing)) + math.log(n) * (len(self.change.steps) != 1)
        return self._errors[1] + 2 * n * math.log(self.search.scale) + price

    @cached_property
    def _shocks(self) -> Floats:
        return Whitener(self.arma, self.search.n)(self.resid[None])[0]

    def gain(self, none: "Rival") -> float:
        """By how much the criterion is below that of `none`, less what fat tails explain."""
        return none.criterion - self.criterion - (0.0 if self.exact else tail_discount(none._shocks, self._shocks))

    @cached_property
    def wald(self) -> float:
        search = self.search
        unbroken = np.vstack([search.X.Q.T, search.resid * math.sqrt(search.n)])
        return robust_wald(unbroken, self._regression.basis.T, self.arma)

    @property
    def confirmed(self) -> bool:
        if self.change is None:
            return True
        search = self.search
        supf = law("supF", len(search.changing), search.shortest / search.n)
        return self.wald > supf.critical_value(REVERTING_LEVEL if self.change.reverts else CONFIRMATION_LEVEL)

    def test(self, none: "Rival", gain: float) -> ChangeTest:
        """This change against `none`. The ratio is net of BIC's price for a speed or a second step."""
        search, q = self.search, len(self.search.changing)
        assert self.change is not None
        return ChangeTest(
            ratio=gain + break_penalty(search.n, q),
            wald=self.wald,
            law=law("supF", q, search.shortest / search.n),
            allowance=surcharge(q, none.arma),
            shrink=1 - self.parameters / search.n,
            price=CONFIRMATION_LEVEL / REVERTING_LEVEL if self.change.reverts else 1.0,
        )


class Comparison:
    """The three `rivals` and their `scores` by name, the `verdict`, and the rival whose estimates are `reported`.

    `of_trend` is a verdict that was reached on the intercept and the trend alone, and stands for all coefficients.
    """

    def __init__(self, search: Search, shape: Shape, of_trend: str | None = None) -> None:
        self.search, self.shape, self.of_trend = search, shape, of_trend
        self.smooth = search.smooth(shape)
        steps = [search.step, search.episode] if shape.reverts else [search.step]
        sudden = min((Rival(search, step) for step in steps if step), key=lambda rival: rival.criterion)
        self.rivals = {"none": Rival(search, None), "sudden": sudden, "gradual": Rival(search, self.smooth)}
        none = self.rivals["none"]
        allowance = surcharge(len(search.changing), none.arma)
        self._gains = {name: self.rivals[name].gain(none) for name in ("sudden", "gradual")}
        self.scores = {"none": 0.0} | {name: allowance - gain for name, gain in self._gains.items()}
        ranked = sorted(self.rivals, key=lambda name: -math.inf if self.rivals[name].exact else self.scores[name])
        self.verdict = of_trend or next(
            name for name in ranked if self.rivals[name].exact or self.rivals[name].confirmed
        )
        # Least squares may run off towards an infinite speed. Its limit is the step, which is then the estimate.
        at_limit = sudden.ssr <= self.rivals["gradual"].ssr or (not shape.reverts and self.at_speed(1))
        self.reported = sudden if at_limit and self.verdict != "gradual" else self.rivals["gradual"]

    def overruled(self) -> "Comparison":
        """With the verdict "none", where something other than a change explains the data."""
        other = copy.copy(self)
        other.verdict = "none"
        return other

    def at_speed(self, side: int) -> bool:
        """Whether the smooth transition is as slow (side 0) or as quick (side 1) as is allowed."""
        return abs(math.log(self.smooth.speed / self.search.speeds(self.shape)[side])) < ON_BOUND

    @property
    def on_the_trim(self) -> bool:
        """Whether the smooth transition is as near an end as is allowed."""
        return min(abs(self.smooth.location - bound) for bound in self.search.locations) < 1e-3

    @cached_property
    def pvalue(self) -> float:
        """Of no change: that of the better of the two changes."""
        none = self.rivals["none"]
        return (
            1.0 if none.exact else min(self.rivals[name].test(none, gain).pvalue for name, gain in self._gains.items())
        )

    @property
    def chosen(self) -> Rival:
        return self.rivals[self.verdict]

    @property
    def change(self) -> Change:
        assert self.reported.change is not None
        return self.reported.change

    @property
    def steps(self) -> tuple[int, ...]:
        """The positions of the sudden rival's steps."""
        change = self.rivals["sudden"].change
        assert change is not None
        return change.steps
