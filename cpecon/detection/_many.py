"""What `detect` returns for several series."""

import os
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from cpecon._checks import check_alpha, suggestion
from cpecon._sample.dates import format_date
from cpecon.detection import _display
from cpecon.detection._change import LEVEL
from cpecon.detection._fits import with_imports
from cpecon.detection._result import Detection
from cpecon.evidence._many import evidence_table
from cpecon.parallel._display import key_texts
from cpecon.report._code import Code, call
from cpecon.report._overview import Overview, listed_dates
from cpecon.report._plain import plain, plain_rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from statsmodels.iolib.summary import Summary

MOST_SHOWN = 6  # series in the plot and in the findings


def _label(key: Any) -> str:
    return "(unnamed)" if key is None else format_date(key)


class Detections(Mapping[Any, Detection]):
    """A mapping from each series' key to its `Detection`, with the strongest evidence first.

    A key is a column's name, a value of `by`, or a tuple of those values and the name.
    """

    def __init__(self, found: dict[Any, Detection], errors: dict[Any, str], options: Mapping[str, Any]) -> None:
        ranked = sorted(found.items(), key=lambda item: (item[1].evidence.pvalue, not item[1].breaks))
        self._found, self._errors, self._options = dict(ranked), errors, dict(options)

    def __getitem__(self, key: Any) -> Detection:
        if key in self._errors:
            raise KeyError(f"{key!r} could not be analysed: {self._errors[key]}")
        if key not in self._found:
            raise KeyError(f"There is no series {key!r}.{suggestion(str(key), self._found)}")
        return self._found[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._found)

    def __len__(self) -> int:
        return len(self._found)

    @property
    def errors(self) -> dict[Any, str]:
        """For each series that could not be analysed, the reason. Rows without a key are counted under None."""
        return dict(self._errors)

    def _with_errors(self, errors: Mapping[Any, str]) -> "Detections":
        return Detections(self._found, {**errors, **self._errors}, self._options)

    @property
    def _doubts(self) -> list[str]:
        return [f"{_label(key)} could not be analysed: {reason}" for key, reason in self._errors.items()]

    def evidence_table(self) -> pd.DataFrame:
        """A row for each series, in rank order: its `verdict`, `pvalue`, `qvalue`, `candidate_dates` and `reason`.

        `discovery` marks the q-values up to 0.05, which holds the false discovery rate at 5% (Benjamini & Hochberg
        1995).
        """
        keys = pd.Index(list(self), name="series", tupleize_cols=False)
        table = evidence_table([each.evidence for each in self.values()], keys)
        table.insert(3, "discovery", table["qvalue"] <= LEVEL)
        return table

    def breaks_table(self, alpha: float = 0.05) -> pd.DataFrame:
        """A row for each change of each series: the series, its `qvalue`, then the columns of its own table."""
        keys, qvalues = [key for key in self if self[key].breaks] or list(self)[:1], self.evidence_table()["qvalue"]
        table = pd.concat([self[key].breaks_table(alpha) for key in keys]).reset_index()
        counts = [each.n_breaks for each in self.values()]
        table.insert(0, "series", qvalues.index.repeat(counts))
        return table.assign(qvalue=qvalues.to_numpy().repeat(counts))

    def _overview(self, alpha: float) -> Overview:
        table = self.evidence_table()
        count, others = int(table["discovery"].sum()), int((table["verdict"] != "none").sum())
        broke = f"{count:,}" if count else "None"
        findings = [f"{broke} of the {len(self):,} series broke, at a false discovery rate of {LEVEL:.0%}."]
        findings += [f"Another {others - count:,} changed in a way that chance could explain."] * (others > count)
        for key in list(self)[: min(others, MOST_SHOWN)]:
            best = min(self[key]._found, key=lambda each: each.pvalue)
            date = format_date(self[key]._index[best.position - 1])
            findings.append(f"{format_date(key)}: after {date} {best.clause} ({best.verdict}).")
        ranking = table[["verdict", "pvalue"]].assign(
            **{"adjusted p-value": table["qvalue"], "discovery": table["discovery"]},
            changes=[each.n_breaks for each in self.values()],
        )
        changes = _display.changes_display(self.breaks_table(alpha).set_index("series"), alpha)
        tables = {"Ranking": ranking.rename(columns={"pvalue": "p-value"}), "Changes": changes}
        notes = ["The adjusted p-value (q-value) is the least false discovery rate at which a series counts as broken."]
        failed = list(map(_label, self._errors))
        facts = {"Series": len(self), "Not analysed": listed_dates(failed) if failed else "none"}
        return Overview("What changed", findings, facts, tables, notes, method=_display.METHOD)

    def summary(self, alpha: float = 0.05) -> "Summary":
        """The ranking, every change, and the series that could not be analysed, as a statsmodels ``Summary``."""
        from cpecon.report._summary import OverviewSummary

        return OverviewSummary(self._overview(check_alpha(alpha)), self._doubts)

    def _draw(self, figure: "Figure | None", ax: Any = None) -> "Figure":
        from cpecon.report._plots import draw_panels

        return draw_panels([each._panel for each in list(self.values())[:MOST_SHOWN]], ax, figure)

    def plot(self, ax: Any = None) -> "Figure":
        """Draw the six series with the strongest evidence, or the first on `ax`, and return the Figure."""
        return self._draw(None, ax)

    def _write_report(self, path: str | os.PathLike[str], alpha: float, source: str | None) -> None:
        from cpecon.report._page import write_page

        lines = ["# data is what was passed to cpecon.detect." if source is None else f"data = {source}"]
        lines += [f"found = {call('cpecon.detect', Code('data'), **self._options)}", "print(found.summary())"]
        write_page(path, self._overview(check_alpha(alpha)), self._doubts, self._draw, with_imports(lines))

    def report(self, path: str | os.PathLike[str], alpha: float = 0.05) -> None:
        """Write one self-contained HTML page on all the series."""
        self._write_report(path, alpha, None)

    def to_dict(self) -> dict[str, Any]:
        """``ranking``, and ``results`` and ``errors`` with each series under its key as text, in plain JSON types."""
        texts = key_texts([*self._found, *self._errors])
        return {
            "ranking": plain_rows(self.evidence_table().assign(series=[texts[key] for key in self])),
            "results": {texts[key]: each.to_dict() for key, each in self.items()},
            "errors": plain({texts[key]: reason for key, reason in self._errors.items()}),
        }

    def __repr__(self) -> str:
        return f"<Detections: {len(self)} series, {len(self._errors)} errors>"
