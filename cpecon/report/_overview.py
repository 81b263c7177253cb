"""What a result has to say, before it is set as text, LaTeX, CSV or HTML."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from cpecon._sample.dates import format_date
from cpecon.evidence import Evidence
from cpecon.report._cells import format_pvalue
from cpecon.report._words import listed

Panel = Callable[[Any], None]  # draws on one matplotlib Axes
Clauses = Callable[[list[int]], Sequence[str]]  # from breaks to what changed at each

MOST_SENTENCES = 6


@dataclass(frozen=True)
class Overview:
    """All text is plain: whoever sets it escapes it."""

    title: str
    findings: Sequence[str]  # the answer, in sentences
    facts: Mapping[str, Any]  # label: number, date or short text
    tables: Mapping[str, pd.DataFrame]  # by heading; the index is shown, and empty tables are left out
    notes: Sequence[str] = ()
    # The rest appears in the HTML report only.
    selection: str = ""  # how the number of breaks was chosen
    details: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # the tables behind that choice
    method: str = ""
    references: Sequence[str] = ()


def level(alpha: float) -> str:
    """The confidence level, as in '95%'."""
    return f"{100 * (1 - alpha):g}%"


def listed_dates(dates: Sequence[Any]) -> str:
    """As in '1972Q4, 1980Q3 and 1990Q1'."""
    texts = [format_date(date) for date in dates[:MOST_SENTENCES]]
    texts += [f"{len(dates) - MOST_SENTENCES} more"] * (len(dates) > MOST_SENTENCES)
    return listed(texts)


def verdict_sentence(evidence: Evidence) -> str:
    return f"Verdict: {evidence.verdict} (p-value of no change {format_pvalue(evidence.pvalue)}). {evidence.reason}"


def candidates_sentence(subject: str, evidence: Evidence) -> str:
    if evidence.verdict == "none":
        return f"No break in {subject}."
    dates = listed_dates(evidence.candidate_dates)
    if evidence.verdict == "break":
        return f"There is a break in {subject}, after {dates}."
    return f"The evidence is inconclusive: {subject} may have changed after {dates}."


def _without_breaks(subject: str, evidence: Evidence | None) -> str:
    if evidence is None:
        return f"No break in {subject}."
    if evidence.verdict != "break":
        return candidates_sentence(subject, evidence)
    dates = listed_dates(evidence.candidate_dates)
    return f"This fit leaves {subject} unbroken, but the default rule finds a change after {dates}."


def if_so(evidence: Evidence | None, clauses: Clauses) -> list[str]:
    """What the candidates of an inconclusive verdict would mean."""
    if evidence is None or evidence.verdict != "inconclusive":
        return []
    told = zip(evidence.candidate_dates[:MOST_SENTENCES], clauses(evidence.candidates), strict=False)
    return [
        f"{'After' if j else 'If so, after'} {format_date(date)} {clause}." for j, (date, clause) in enumerate(told)
    ]


def break_sentences(
    table: pd.DataFrame,
    subject: str,
    alpha: float,
    evidence: Evidence | None,
    changes: Sequence[str],
    otherwise: Clauses | None = None,
) -> list[str]:
    """The finding of a breaks table, then the verdict.

    `subject` is what broke, such as 'the mean of rate'. `changes` has a clause, made with _words.py, for each
    break up to MOST_SENTENCES. `otherwise` tells those of the candidates, where the table is empty.
    """
    count = len(table)
    sentences = [f"{count} break{'s' * (count > 1)} in {subject}." if count else _without_breaks(subject, evidence)]
    rows = table[["date", "lower_date", "upper_date"]].head(MOST_SENTENCES).itertuples(index=False)
    for row, change in zip(rows, changes[:MOST_SENTENCES], strict=True):
        date, lower, upper = map(format_date, row)
        sentences.append(f"After {date} ({level(alpha)}: {lower} to {upper}) {change}.")
    sentences += [f"The table has the other {count - MOST_SENTENCES:,}."] * (count > MOST_SENTENCES)
    sentences += if_so(evidence, otherwise) if otherwise and not count else []
    return sentences if evidence is None else [*sentences, verdict_sentence(evidence)]


def breaks_display(table: pd.DataFrame, alpha: float, columns: Sequence[str] = ()) -> pd.DataFrame:
    """A breaks table as a summary shows it, with the further `columns` named."""
    bounds = zip(table["lower_date"], table["upper_date"], strict=True)
    shown = {
        "old regime ends": table["date"].map(format_date),
        f"{level(alpha)} interval": [f"{format_date(lower)} to {format_date(upper)}" for lower, upper in bounds],
        "new regime starts": table["next_date"].map(format_date),
    }
    return pd.DataFrame(shown | {name: table[name] for name in columns}, index=table.index)
