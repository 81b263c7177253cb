"""What the summary, the report and the plot of a GARCH show."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cpecon._sample.dates import format_date
from cpecon._sample.sample import Sample
from cpecon._typing import Floats
from cpecon.models import _volatility
from cpecon.models.garch._process import Form, Process
from cpecon.report._overview import MOST_SENTENCES, Overview, Panel
from cpecon.report._words import amount

ERRORS = {"normal": "normal", "t": "Student's t", "skewt": "skewed t"}
COVARIANCES = {"HC": "robust (sandwich)", "nonrobust": "nonrobust", None: "none"}
METHOD = (
    "The mean is a linear regression. The variance of its error is a constant plus weighted past squared errors and "
    "past variances. Regressors of the variance and known breaks, if any, multiply it by a positive factor. A fit "
    "estimates all parameters together by maximum likelihood."
)
GJR = (
    "Glosten, L. R., Jagannathan, R. and Runkle, D. E. (1993). On the relation between the expected value and the "
    "volatility of the nominal excess return on stocks. Journal of Finance 48, 1779-1801."
)
HANSEN = (
    "Hansen, B. E. (1994). Autoregressive conditional density estimation. International Economic Review 35, 705-730."
)


@dataclass(frozen=True)
class Findings:
    """The numbers of a summary."""

    response: str
    sample_facts: Mapping[str, Any]
    form: Form
    process: Process
    z_names: Sequence[str]
    cov_type: str | None
    criteria: Mapping[str, float]
    long_run_volatility: float
    parameters: pd.DataFrame
    notes: Sequence[str]


def _sentences(found: Findings) -> list[str]:
    process, persistence = found.process, min(found.process.persistence, 1)
    first = f"The volatility of {found.response} has persistence {persistence:.3f}"
    if not process.responds:
        first = f"The volatility of {found.response} does not respond to past shocks"
    elif 0.5 < persistence < 1 - 1e-9:
        first += f": a shock halves in about {amount(math.log(0.5) / math.log(persistence))} periods"
    sentences = [first + "."]
    if process.gamma.any():
        rise, fall = process.alpha.sum(), process.alpha.sum() + process.gamma.sum()
        sentences.append(f"A fall passes {fall:.3f} of its square on to the variance, and a rise {rise:.3f}.")
    if len(found.z_names) <= MOST_SENTENCES:
        sentences += [
            f"One unit more of {name} {'raises' if delta > 0 else 'lowers'} the volatility by "
            f"{amount(abs(100 * math.expm1(delta / 2)))}%."
            for name, delta in zip(found.z_names, process.delta, strict=True)
            if abs(delta) < 10
        ]
    return sentences


def overview(found: Findings) -> Overview:
    form, k, table = found.form, len(found.process.mean), found.parameters
    facts = {"Errors": ERRORS[form.dist], "Covariance": COVARIANCES[found.cov_type], **found.criteria}
    facts["Persistence"] = min(found.process.persistence, 1.0)
    facts["Long-run volatility"] = found.long_run_volatility if math.isfinite(found.long_run_volatility) else "none"
    table, last = table if found.cov_type else table[["coef"]], len(table) - form.shapes
    return Overview(
        f"{'GJR-' * form.asymmetric}GARCH{form.order}",
        _sentences(found),
        {**found.sample_facts, **facts},
        {"Mean equation": table[:k], "Variance equation": table[k:last], "Distribution": table[last:]},
        found.notes,
        method=METHOD,
        references=[*_volatility.REFERENCES, *[GJR] * form.asymmetric, *[HANSEN] * (form.dist == "skewt")],
    )


def panels(sample: Sample, lower: Floats, upper: Floats, volatility: Floats, breaks: Sequence[int]) -> list[Panel]:
    from cpecon.report import _plots as plots

    def data(ax: Any) -> None:
        x = plots.time_axis(ax, sample.index)
        plots.draw_data(ax, x, sample.y, sample.y_name)
        ax.plot(x, upper, color=plots.FIT, linewidth=1, label="95% one-step interval")
        ax.plot(x, lower, color=plots.FIT, linewidth=1)
        dates = [format_date(sample.date(position - 1)) for position in breaks]
        plots.draw_cuts(ax, x[np.array(breaks, int) - 1], dates, (), "known break")
        plots.draw_legend(ax)

    def sigma(ax: Any) -> None:
        ax.plot(plots.time_axis(ax, sample.index), volatility, color=plots.FIT, label="conditional volatility")
        ax.set_ylim(bottom=0)
        ax.set_ylabel("volatility")
        ax.margins(x=0.01)
        plots.draw_legend(ax)

    return [data, sigma]
