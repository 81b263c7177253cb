"""Formula text: its terms, and the names that it takes from the data and from the caller."""

import ast
import builtins
import itertools
import re
import sys
from collections import ChainMap
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from numbers import Integral
from typing import Any

import numpy as np
import patsy
from patsy.parse_formula import parse_formula as parse_tree

from cpecon._checks import no_such_column, suggestion
from cpecon._progress import caller
from cpecon._sample.factors import calls_in, compiled, display_name, names_in, variables_in
from cpecon._sample.lags import Steps, check_lags, lag_parts, leads, spelling, written_out
from cpecon._sample.quoting import quote_names
from cpecon._sample.seasons import check_season

Term = tuple[str, ...]  # the code of each factor; () is the intercept


@dataclass(frozen=True)
class Formula:
    """A parsed formula. `fixed` lists those of `terms` whose coefficients do not break."""

    text: str
    response: str
    terms: tuple[Term, ...]
    fixed: tuple[Term, ...]
    factors: tuple[str, ...]  # each piece of code once, the response first
    names: tuple[str, ...]  # every variable that the factors refer to
    calls: tuple[str, ...] = ()  # every function and module that they use
    seasons: tuple[int | str | None, ...] = ()  # the argument of each call of season()
    ahead: tuple[str, ...] = ()  # the regressors that hold a lead
    beside: str | None = None  # a factor that each row needs but that need be no regressor: a threshold variable
    weights: str | None = None  # the factor that weights the rows
    further: tuple[str, ...] = ()  # in a system, the responses after the first

    @property
    def inputs(self) -> tuple[str, ...]:
        """The factors that a prediction needs."""
        codes = [code for term in self.terms for code in term]
        return tuple(dict.fromkeys(codes if self.beside is None else [*codes, self.beside]))


def caller_namespace(depth: int, eval_env: Any = 0, more: Mapping[str, Any] | None = None) -> Mapping[str, Any]:
    """The variables `depth` frames above the caller. `eval_env` adds frames, or is a mapping to use instead."""
    if isinstance(eval_env, patsy.EvalEnvironment):
        found = eval_env.namespace
    elif isinstance(eval_env, Mapping):
        found = eval_env
    else:
        frame = sys._getframe(1)
        for _ in range(depth + eval_env):
            if (above := caller(frame)) is None:
                raise ValueError(f"eval_env={eval_env} points above the outermost call. Use 0, or a mapping of names.")
            frame = above
        found = {**frame.f_globals, **frame.f_locals}
    return ChainMap(dict(more), found) if more else found


def _misspelt(text: str, columns: tuple[str, ...]) -> str:
    """A suggestion for the first piece of an unreadable formula that is close to a name with spaces or signs."""
    quoted = quote_names(text, columns)
    awkward = [name for name in columns if not name.isidentifier() and repr(name) not in quoted]
    pieces = [piece.strip() for signs in ("[~+]", "[~+*:(),]") for piece in re.split(signs, text)]
    return next(filter(None, (suggestion(piece, awkward) for piece in pieces)), "")


def _check_operators(text: str, node: Any, left: bool = False) -> None:
    """Refuse the arithmetic that patsy would silently read as something else: y - x ~ 1 as y ~ 1, and x**2 as x."""
    lone_power = node.type == "**" and node.args[0].type == "PYTHON_EXPR"
    if lone_power or (left and node.type != "PYTHON_EXPR"):
        code = display_name(node.origin.relevant_code())
        # Parentheses around an operand are no part of its origin.
        example = code if code.count("(") == code.count(")") else "..."
        raise ValueError(
            f"In the formula {text!r}, {node.type} works on terms, and not on numbers. For arithmetic, write "
            f"I({example}); for a column's name, use backticks."
        )
    for place, operand in enumerate(node.args):
        if node.type == "~" and len(node.args) == 2 and place == 0:
            _check_operators(text, operand, operand.type in ("-", "*", "/", "**"))
        else:
            _check_operators(text, operand)


@lru_cache(maxsize=256)
def _sides(text: str, columns: tuple[str, ...]) -> tuple[list[Term], list[Term]]:
    try:
        quoted = quote_names(text, columns)
        _check_operators(text, parse_tree(quoted))
        parsed = patsy.ModelDesc.from_formula(quoted)
        left, right = (
            [tuple(factor.code for factor in term.factors) for term in side]
            for side in (parsed.lhs_termlist, parsed.rhs_termlist)
        )
        for term in left + right:
            for code in term:
                compiled(code)
    except (patsy.PatsyError, SyntaxError) as error:
        reason = error.message if isinstance(error, patsy.PatsyError) else error.msg.partition(".")[0]
        raise ValueError(
            f"The formula {text!r} cannot be read: {reason}.{_misspelt(text, columns)} Write it as "
            "'y ~ x + lag(y)', with unusual column names in backticks."
        ) from None
    return left, right


def _read(text: str, fixed: str | None, columns: tuple[str, ...]) -> tuple[list[str], list[Term], list[Term]]:
    """The responses, the terms and the fixed terms, as they were written."""
    left, terms = _sides(text, columns)
    if not left or any(len(term) != 1 for term in left):
        raise ValueError(f"The formula {text!r} needs one variable to the left of '~', as in 'y ~ 1' or 'y ~ x'.")
    return [code for [code] in left], terms, [] if fixed is None else _sides(f"~ 0 + {fixed}", columns)[1]


@lru_cache(maxsize=256)
def _arguments(text: str, fixed: str | None, columns: tuple[str, ...]) -> tuple[tuple[str, str], ...]:
    """The function and the code of each argument that decides which columns X has: those of lag and of season."""
    responses, terms, common = _read(text, fixed, columns)
    found = []
    for code in (*responses, *itertools.chain(*terms, *common)):
        for node in ast.walk(ast.parse(code, mode="eval")):
            match node:
                case ast.Call(func=ast.Name(id="season"), args=args, keywords=keywords):
                    given = [*args, *(keyword.value for keyword in keywords), ast.Constant(None)]
                    found.append(("season", ast.unparse(given[0])))
                case ast.Call() if (parts := lag_parts(node)) and not isinstance(parts[1], ast.Constant):
                    found.append(("lag", ast.unparse(parts[1])))
    return tuple(dict.fromkeys(found))


def _check_leads(response: str, regressors: tuple[str, ...], steps: Steps, columns: tuple[str, ...]) -> None:
    own = leads(response, steps)
    outcomes = [name for name in own if name in columns] or [name for name in own if name != "np"]
    for code in regressors:
        used = leads(code, steps)
        if outcomes and all(name in used and used[name] > max(own[name], 0) for name in outcomes):
            raise ValueError(
                f"{display_name(code)!r} is a lead of the response, and so holds the error that is to be explained. "
                "Use its lags, which have a positive k in lag(x, k)."
            )


@lru_cache(maxsize=256)
def _parse(text: str, fixed: str | None, columns: tuple[str, ...], values: tuple[tuple[str, str, Any], ...]) -> Formula:
    responses, *written = _read(text, fixed, columns)
    steps = {code: value for function, code, value in values if function == "lag"}
    distinct: dict[frozenset[str], Term] = {}

    def each_once(terms: list[Term]) -> list[Term]:
        single = (one for term in terms for one in itertools.product(*(written_out(code, steps) for code in term)))
        return [distinct.setdefault(frozenset(spelling(code, steps) for code in term), term) for term in single]

    _, common = map(each_once, written)
    terms = sorted(distinct.values(), key=bool)  # the intercept first
    regressors = tuple(dict.fromkeys(itertools.chain(*terms)))
    for response in responses:
        if frozenset([spelling(response, steps)]) in distinct:
            name = display_name(response)
            raise ValueError(f"{name!r} is both the response and a regressor. For its past value, write lag({name}).")
        _check_leads(response, regressors, steps, columns)
    factors = tuple(dict.fromkeys((*responses, *regressors)))
    counts = [name for code in steps for name in variables_in(code) if name not in columns]
    names = tuple(dict.fromkeys([*(name for code in factors for name in variables_in(code)), *counts]))
    calls = tuple(sorted({name for code in factors for name in calls_in(code)}))
    seasons = tuple(value for function, _, value in values if function == "season")
    ahead = tuple(code for code in regressors if max(leads(code, steps).values(), default=0) > 0)
    parts = (tuple(terms), tuple(common), factors, names, calls, seasons, ahead)
    return Formula(text, responses[0], *parts, further=tuple(responses[1:]))


def parse_formula(
    text: str,
    columns: Collection[Any],
    fixed: str | None = None,
    namespace: Mapping[str, Any] | None = None,
    beside: str | None = None,
    dols: int | None = None,
    weights: str | None = None,
    several: bool = False,
) -> Formula:
    """Parse `text` for data with these columns. `namespace` has the p of lag(x, range(p)). Answers are cached."""
    if not isinstance(text, str):
        raise ValueError(f"The formula must be text such as 'y ~ x', not {type(text).__name__}.")
    names, namespace = tuple(str(name) for name in columns if isinstance(name, str | Integral)), namespace or {}
    values = []
    for function, code in _arguments(text, fixed, names):
        if function == "season" and callable(namespace.get("season")):
            continue  # the caller's own function
        try:
            value = eval(compiled(code), {"np": np} | {n: namespace[n] for n in names_in(code) if n in namespace})
        except Exception:
            continue  # reported with its factor, when that is evaluated
        values.append((function, code, check_lags(value) if function == "lag" else check_season(value)))
    formula = _parse(text, fixed, names, tuple(values))
    if formula.further and not several:
        raise ValueError(
            f"The formula {text!r} needs one variable to the left of '~', as in 'y ~ x'. For a sum, write I(a + b); "
            "for breaks that several series share, use SystemBreaks."
        )
    if dols is not None:
        terms = [fixed, *(leads_and_lags(code, dols) for code in _measured(formula))]
        return parse_formula(text, columns, " + ".join(filter(None, terms)), namespace, beside, weights=weights)
    formula = formula if weights is None else _with_weights(formula, weights, names)
    return formula if beside is None else _with_beside(formula, beside, names, namespace)


def leads_and_lags(code: str, reach: int) -> str:
    """The terms that dynamic OLS adds for one regressor."""
    return f"lag(diff({code}), range({-reach}, {reach + 1}))"


def _measured(formula: Formula) -> list[str]:
    """The regressors that may have a unit root: no dummies, trends, changes or lags of the response."""
    own = set(names_in(formula.response)) - calls_in(formula.response) - {"np"}
    excluded = {"trend", "season", "C", "diff", *own}
    codes = [term[0] for term in formula.terms if len(term) == 1 and excluded.isdisjoint(names_in(term[0]))]
    if not codes:
        raise ValueError(f"dols adds the changes of the regressors, and {formula.text!r} has none. Leave it out.")
    return codes


def _with_weights(formula: Formula, text: str, columns: tuple[str, ...]) -> Formula:
    # In parentheses, it is a factor of its own even where the same column is a regressor.
    code = f"(Q({text!r}))" if text in columns else f"({quote_names(text, columns)})"
    try:
        own = {"factors": (code,), "names": variables_in(code), "calls": tuple(sorted(calls_in(code)))}
    except (SyntaxError, ValueError):
        raise no_such_column(text, columns) from None
    joined: dict[str, Any] = {part: tuple(dict.fromkeys(getattr(formula, part) + more)) for part, more in own.items()}
    return replace(formula, weights=code, **joined)


def _with_beside(formula: Formula, text: str, columns: tuple[str, ...], namespace: Mapping[str, Any]) -> Formula:
    lone = parse_formula(f"{formula.response} ~ 0 + {text}", columns, None, namespace)
    if len(lone.factors) != 2 or parse_tree(quote_names(text, columns)).args[-1].type != "PYTHON_EXPR":
        raise ValueError(f"{text!r} must be one variable, such as 'x' or 'lag(x, 2)'. For arithmetic, use I(...).")
    return replace(needing(formula, lone), beside=lone.factors[1])


def needing(formula: Formula, other: Formula) -> Formula:
    """`formula`, on those rows only that also have what `other` needs."""
    parts = ("factors", "names", "calls", "seasons", "ahead")
    joined: dict[str, Any] = {
        part: tuple(dict.fromkeys(getattr(formula, part) + getattr(other, part))) for part in parts
    }
    return replace(formula, **joined)


def is_builtin(name: str) -> bool:
    return hasattr(builtins, name)
