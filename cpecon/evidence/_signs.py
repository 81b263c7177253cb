"""Signs of a change in a mean or a regression where the default rule accepts no break. Each makes it inconclusive."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cpecon._sample.dates import format_date
from cpecon._sample.sample import Sample
from cpecon.evidence._bend import Bend
from cpecon.evidence._outliers import excess, run_at_an_end
from cpecon.inference._regression.readings import Readings

WEAK = 0.10  # a p-value below this is a sign of a change
PLAIN_SHARE = 0.5
RULE = "BIC with autoregressive errors"


class Sign(NamedTuple):
    candidates: tuple[int, ...]
    reason: str


def counted(breaks: tuple[int, ...]) -> str:
    return f"{len(breaks)} break{'s' * (len(breaks) > 1)}"


@dataclass(frozen=True)
class Signs:
    """`missed` are breaks found with hardly any trim, and `trend` is a clause if a trend with no break fits better."""

    sample: Sample
    readings: Readings
    missed: tuple[int, ...]
    trend: str | None
    bend: Bend | None

    def first(self) -> Sign | None:
        """The plainest sign. A run at an end takes the place of the dates near it, which the trim may have forced."""
        if self.readings.null.fit.ssr <= 100 * self.readings.null.fit.rounding:
            return None
        sign = self._masked() or self._persistent() or self._unconfirmed() or self._brief() or self._weak()
        if not (run := self._at_an_end()):
            return sign
        if not sign or run.candidates[0] in sign.candidates:
            return sign or run
        far = tuple(k for k in sign.candidates if abs(k - run.candidates[0]) >= self.readings.shortest)
        return Sign(far + run.candidates, sign.reason) if far else run

    def _persistent(self) -> Sign | None:
        """The steps that BIC would choose if the errors were independent, where they stand out in a plot.

        They do if they explain half of the variance; a smaller share must be made up for by a larger gain.
        """
        readings = self.readings
        plain = max(readings.all, key=lambda reading: readings.plain_gain(reading) - reading.price)
        share = 1 - plain.candidate.fit.ssr / readings.null.fit.ssr
        if readings.plain_gain(plain) * min(share / PLAIN_SHARE, 1) <= plain.price:
            return None
        if plain.margin > 0 and not self.trend:
            return None
        other = self.trend or f"so may persistence: {RULE} (root {readings.null.root:.2f}) prefers no break"
        return Sign(plain.breaks, f"{counted(plain.breaks)} would explain {share:.0%} of the variance, but {other}.")

    def _unconfirmed(self) -> Sign | None:
        best = max(self.readings.all, key=lambda reading: reading.margin)
        if best.margin <= 0:
            return None
        cause = "chance in so few rows" if best.least_pvalue == best.pvalue else "a few large errors"
        return Sign(best.breaks, f"{RULE} prefers {counted(best.breaks)} to none, but {cause} could do that too.")

    def _masked(self) -> Sign | None:
        """Breaks that appear once outliers, which swell the variance, are pulled in."""
        readings, fit = self.readings, self.readings.null.fit
        wild = excess(fit.resid)
        if not wild.any() or not np.ptp(self.sample.unweighted.y[wild == 0]):  # rare events are the data, not outliers
            return None
        if not (breaks := Readings(fit.y - wild, fit.X, fit.Z, readings.shortest, readings.most).chosen.breaks):
            return None
        date = format_date(self.sample.date(int(np.argmax(np.abs(wild)))))
        return Sign(
            breaks,
            f"{RULE} finds no break in the data as they are, but finds {counted(breaks)} once the outliers are pulled "
            f"in, of which the largest is at {date}.",
        )

    def _brief(self) -> Sign | None:
        reason = f"A search with hardly any trim finds {counted(self.missed)}, but a regime is too short to confirm."
        return Sign(self.missed, reason) if self.missed else None

    def _weak(self) -> Sign | None:
        best = self.readings.strongest
        if (self.bend or best).pvalue >= WEAK:
            return None
        if self.bend:
            reason = f"{RULE} prefers no break, but a test that allows for a unit root sees one."
            return Sign((self.bend.position,), reason)
        return Sign(
            best.breaks,
            f"A robust test sees a sign of {counted(best.breaks)}, but {RULE} prefers none by {-best.margin:.1f} "
            "points: there is either a small change or none.",
        )

    def _at_an_end(self) -> Sign | None:
        """A few rows on one side of the rest that open or close the sample, as a regime that has just begun does."""
        for end, step in (("last", -1), ("first", 1)):
            if rows := run_at_an_end(self.readings.null.fit.resid[::step]):
                reason = f"The {end} {rows} rows lie apart from the rest, but are too few to tell a regime from chance."
                return Sign((rows * step % self.sample.nobs,), reason)
        return None
