"""The breaks of one fit and how they were come by, with the verdict and the doubts that follow from that."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from cpecon.evidence import Evidence
from cpecon.evidence._limits import count_doubt, missed_doubt, room_doubt
from cpecon.evidence._mean_doubts import wrong_mean
from cpecon.evidence._regression import Judgement
from cpecon.inference._regression.regimes import RegimeRegression
from cpecon.inference._regression.selection import SHORTEST_MISSED, missed_breaks
from cpecon.models.break_regression._level import level_doubt
from cpecon.models.break_regression._search import Search


@dataclass
class Outcome:
    """`way` is "known", "given", "penalty", or the rule that chose the number. The default rule has a `judgement`."""

    search: Search
    breaks: tuple[int, ...]
    way: str
    options: dict[str, Any]
    penalty: float | None = None
    judgement: Judgement | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        self._judged = (self.judgement.readings.shortest, self.judgement.proved) if self.judgement else None

    def __getstate__(self) -> dict[str, Any]:
        """The readings are many times the size of the data, and all that is wanted of them is kept."""
        kept = {"evidence": self.evidence, "dated_by": self.dated_by} if self.judgement else {}
        return self.__dict__ | kept | {"judgement": None}

    @cached_property
    def fit(self) -> RegimeRegression:
        if self.judgement and self.judgement.reading.family.whole:
            return self.judgement.reading.candidate.fit
        return self.search.regression(self.breaks)

    @cached_property
    def dated_by(self) -> RegimeRegression:
        """The fit whose SSR the dates minimise. Where few coefficients changed, it may hold the others fixed."""
        return self.judgement.reading.candidate.fit if self.judgement else self.fit

    @property
    def shortest(self) -> int:
        return self._judged[0] if self._judged else self.search.shortest()

    @property
    def interval(self) -> str:
        return str(self.options["interval"] or ("bai" if self.options["cov_type"] == "nonrobust" else "profile"))

    @property
    def proved(self) -> bool:
        """Whether no other dates can fit better."""
        if self._judged:
            return self._judged[1]
        return not self.search.p or (self.way != "penalty" and len(self.breaks) not in self.search.unproved)

    @cached_property
    def evidence(self) -> Evidence:
        if self.judgement:
            return self.judgement.evidence
        search, penalised = self.search, self.way == "penalty"
        given = self.options["trim"] is not None and not penalised and self.way != "known"
        shortest = search.shortest(0) if given and self.breaks else None
        most = self.options["max_breaks"]
        return Judgement(search.sample, shortest, most, search.threads, self.breaks if penalised else ()).evidence

    @property
    def is_chosen(self) -> bool:
        """Whether the data chose the number of breaks. Doubts are then warnings, and otherwise notes."""
        return self.way not in ("known", "given") and (self.way != "penalty" or self.options["penalty"] == "auto")

    def doubts(self) -> list[str]:
        if self.judgement and self.judgement.objection:
            return [self.judgement.objection.doubt]
        sample, count = self.search.sample, len(self.breaks)
        wrong = level_doubt(sample, self.fit) or (
            self.judgement.wrong_mean() if self.judgement else wrong_mean(sample, self.fit.resid, count)
        )
        if self.way in ("known", "given", "penalty"):
            return [wrong] if wrong else []
        found = len(self.judgement.best.breaks) if self.judgement else count
        limit = count_doubt(count, self.options["max_breaks"], found=found) or self._no_room()
        return [doubt for doubt in (limit or (None if wrong else self._missed()), wrong) if doubt]

    def _no_room(self) -> str | None:
        if self.judgement and self.options["trim"] is None:  # it has tried a lower trim by itself
            return None
        return room_doubt(self.search.sample.nobs, len(self.breaks), self.shortest, self.search.q + 1)

    def _missed(self) -> str | None:
        if self.shortest <= SHORTEST_MISSED + self.search.q or self.fit.ssr <= self.search.exact:
            return None
        missed = self.judgement.missed if self.judgement else missed_breaks(self.fit.resid, self.search.X)
        return missed_doubt(self.search.sample, missed, self._remedy(missed)) if missed else None

    def _remedy(self, missed: tuple[int, ...]) -> str:
        """For whichever setting kept the search from the `missed` breaks."""
        if (count := len({*self.breaks, *missed})) > self.options["max_breaks"]:
            return f'Pass max_breaks={2 * count}, or penalty="auto".'
        return 'Lower trim, or pass penalty="auto".'
