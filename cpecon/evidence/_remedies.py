"""The user's own formula, mended, so that a remedy can be pasted."""

import re

from cpecon._sample.factors import display_name, names_in
from cpecon._sample.formula import Term
from cpecon._sample.sample import Sample

DETERMINISTIC = frozenset({"trend", "season", "C"})
_TREND = re.compile(r"trend\((?:degree\s*=\s*)?(\d*)\)")


def _quoted(name: str) -> str:
    return name if name.isidentifier() else f"Q({name!r})"


def _parts(sample: Sample) -> tuple[list[str], list[Term]]:
    """The responses and the terms. Arrays are written as if their columns were in a table."""
    if sample.design is not None:
        formula = sample.design.formula
        return [formula.response, *formula.further], list(formula.terms)
    ys, xs = [_quoted(each.y_name) for each in (sample, *sample.further)], map(_quoted, sample.x_names)
    return ys, [() if j == sample.unweighted.intercept else (x,) for j, x in enumerate(xs)]


def _written(responses: list[str], terms: list[Term]) -> str:
    right = ["0"] * (() not in terms) + [":".join(term) for term in dict.fromkeys(terms) if term]
    return _in_quotes(f"{' + '.join(responses)} ~ {' + '.join(right) or 1}")


def _in_quotes(text: str) -> str:
    return repr(text) if '"' in text or "\\" in text else f'"{text}"'


def _degree(term: Term) -> int:
    match = _TREND.fullmatch(term[0]) if len(term) == 1 else None
    return int(match[1] or 1) if match else 0


def response(sample: Sample) -> str:
    return _parts(sample)[0][0]


def term_code(sample: Sample, column: int) -> str:
    """A column of X as a formula would have it."""
    name = sample.x_names[column]
    terms = (term for term in _parts(sample)[1] if ":".join(map(display_name, term)) == name)
    return next((" * ".join(term) for term in terms), name)


def slopes_code(sample: Sample) -> str:
    """Every term but the intercept, as the argument `fixed` takes them."""
    if sample.design is None:
        return repr([name for j, name in enumerate(sample.x_names) if j != sample.intercept])
    return _in_quotes(" + ".join(":".join(term) for term in _parts(sample)[1] if term))


def with_term(sample: Sample, code: str) -> str:
    """The formula with one more term, in quotes. A trend replaces any other."""
    y, terms = _parts(sample)
    return _written(y, [term for term in terms if not (_degree((code,)) and _degree(term))] + [(code,)])


def with_intercept(sample: Sample) -> str:
    y, terms = _parts(sample)
    return _written(y, [(), *terms])


def differenced(sample: Sample) -> str:
    """The formula for the changes, in quotes: a trend loses a degree, and dummies stay as they are."""
    y, terms = _parts(sample)
    changed: list[Term] = [()]
    for term in filter(None, terms):
        if degree := _degree(term):
            changed += [(f"trend({degree - 1})",)] * (degree > 1)
        else:
            changed.append(tuple(f"diff({code})" if _is_measured(sample, code) else code for code in term))
    return _written([f"diff({code})" for code in y], changed)


def _is_measured(sample: Sample, code: str) -> bool:
    """Whether a factor is a number that has a difference, and no category or function of time."""
    if sample.design is not None and code in sample.design.columns:
        return sample.design.columns[code].dtype.kind in "if"
    return DETERMINISTIC.isdisjoint(names_in(code))
