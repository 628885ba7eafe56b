"""Formulas: the variable on the left, the deterministic terms on the right."""

import ast
import re
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from panelur.data.long import Rows, as_frame, column_names, column_of, locate_rows
from panelur.data.panel import Panel, panel_of_rows
from panelur.data.terms import ALLOWED, Terms, is_term, summands
from panelur.data.values import as_floats
from panelur.errors import PanelError, counted, listing, suggestion
from panelur.numerics.arrays import Array

# These work down the rows, across the boundaries between units.
_ORDER_DEPENDENT = re.compile(
    "accumulate|[bf]fill|cum(max|min|prod|sum|count)|diff|ewm|expanding|gradient|interpolate"
    "|pct_change|roll|rolling|shift"
)
_QUOTED = re.compile(r"""("[^"]*"|'[^']*'|`[^`]*`)""")


def caller_scope() -> Any:
    """Capture the names visible where the calling function was called."""
    from patsy import EvalEnvironment

    return EvalEnvironment.capture(2)


def empty_scope() -> Any:
    """Return a scope with no names of its own."""
    from patsy import EvalEnvironment

    return EvalEnvironment([{}])


def read_formula(
    formula: str, data: Any, entity: Hashable | None, time: Hashable | None, scope: Any
) -> tuple[Panel, str | None, Terms]:
    """Return the left side as a panel, the trend of the right side if any, and its other terms."""
    if not isinstance(formula, str):
        raise PanelError("formula must be text such as 'log(gdp) ~ 1 + trend', and comes first.")
    frame = as_frame(data)
    left, right = split_formula(formula)
    rows = locate_rows(frame, entity, time)
    pieces = [] if right is None else summands(right)
    terms = Terms.parse(" + ".join(filter(is_term, pieces)))
    rest = " + ".join(piece for piece in pieces if not is_term(piece)) if terms else right
    trend = None if rest is None else _trend(rest or "1", str(rows.grid.periods.name))
    expression = _Expression(frame, rows)
    panel = panel_of_rows(rows, expression.evaluate(left, scope), left)
    return replace(panel, notes=(*panel.notes, *expression.notes)), trend, terms


def split_formula(formula: str) -> tuple[str, str | None]:
    """Split a formula at its last tilde outside quotes and brackets."""
    masked = _QUOTED.sub(lambda match: "_" * len(match[0]), formula)
    depth = np.cumsum([(char in "([") - (char in ")]") for char in masked])
    tildes = [i for i, char in enumerate(masked) if char == "~" and depth[i] == 0]
    left = formula[: tildes[0]] if tildes else formula
    if not left.strip() or len(tildes) > 1:
        raise PanelError(f"The formula {formula!r} needs one variable to test, as in 'gdp ~ 1'.")
    return left.strip(), formula[tildes[0] + 1 :].strip() if tildes else None


def _without_backticks(code: str) -> str:
    return _QUOTED.sub(lambda m: f"Q({m[0][1:-1]!r})" if m[0][0] == "`" else m[0], code)


def _trend(right: str, time_name: str) -> str:
    from patsy import ModelDesc, PatsyError

    allowed = (
        "The right side must be 0 (no terms), 1 (a constant) or 1 + trend, to which you can add "
        f"{ALLOWED}."
    )
    try:
        terms = ModelDesc.from_formula(_without_backticks(right)).rhs_termlist
    except (PatsyError, SyntaxError, AssertionError):
        raise PanelError(f"Cannot read {right!r}. {allowed}") from None
    names = [term.name() for term in terms]
    trends = {"trend", time_name, f"Q({time_name!r})", f'Q("{time_name}")'}
    if others := [name for name in names if name != "Intercept" and name not in trends]:
        raise PanelError(f"The term {others[0]!r} is not supported. {allowed}")
    if "Intercept" not in names:
        if names:
            raise PanelError(f"A trend without a constant is not supported. {allowed}")
        return "n"
    return "ct" if len(names) > 1 else "c"


class _Expression:
    """The left side of a formula, evaluated on the rows of a long frame."""

    def __init__(self, frame: pd.DataFrame, rows: Rows) -> None:
        self.frame, self.rows = frame, rows
        self.notes: list[str] = []
        self.text_errors: list[PanelError] = []
        self.missing_input = np.zeros(len(frame), dtype=bool)

    def evaluate(self, left: str, scope: Any) -> Array:
        if left in self.frame.columns:
            return as_floats(column_of(self.frame, left), left, self.rows.where)
        code = _without_backticks(left)
        invalid: list[str] = []
        names = self._names(code, left)
        try:
            with np.errstate(
                all="ignore", invalid="call", call=lambda kind, _: invalid.append(kind)
            ):
                result = scope.eval(code, inner_namespace=names)
            values = self._floats(result, left)
        except Exception as error:  # the expression is the user's own code
            raise self._explain(error, left) from error
        undefined = np.isnan(values) & ~self.missing_input
        if invalid and undefined.any() and "where" not in code:
            raise PanelError(
                f"{left!r} is undefined at {self.rows.where(int(undefined.argmax()))}, as for the "
                "log or root of a negative number. Correct such values or set them to NaN."
            )
        return values

    def _names(self, code: str, left: str) -> dict[str, Any]:
        """Return the functions and columns that the expression mentions."""
        from patsy import builtins

        try:
            nodes = list(ast.walk(ast.parse(code, mode="eval")))
        except (SyntaxError, ValueError):
            raise PanelError(
                f"Cannot read {left!r} as a column or an expression. Write a name with spaces or "
                f'symbols as Q("GDP per head"). {self._columns()}'
            ) from None
        for node in nodes:
            if isinstance(node, ast.Attribute) and _ORDER_DEPENDENT.fullmatch(node.attr):
                raise PanelError(
                    f".{node.attr} in {left!r} depends on the order of the rows and can run across "
                    "units. Use diff(x), which follows each unit's calendar, or make the column "
                    "beforehand."
                )
        names = {"np": np, "log": self._log, "diff": self._diff, "demean": self._demean}
        names |= {name: getattr(builtins, name) for name in ("I", "center", "standardize")}
        names["Q"] = self._column
        mentioned = {node.id for node in nodes if isinstance(node, ast.Name)}
        called = {getattr(node.func, "id", None) for node in nodes if isinstance(node, ast.Call)}
        for name in (mentioned - called).intersection(column_names(self.frame)):
            names[name] = self._column(name)
        return names

    def _explain(self, error: Exception, left: str) -> PanelError:
        if self.text_errors:
            return self.text_errors[0]
        if isinstance(error, PanelError):
            return PanelError(str(error))
        if isinstance(error, NameError):
            hint = suggestion(error.name, column_names(self.frame))
            return PanelError(
                f"{error.name!r} in {left!r} is not a column or a known name.{hint} "
                f"{self._columns()} The functions are log, diff, demean and np.*."
            )
        way = "Write a power as x**2." if "^" in left else "Correct the formula."
        detail = "log, diff and demean take one argument" if "_Expression" in str(error) else error
        return PanelError(f"Cannot evaluate {left!r}: {detail}. {way}")

    def _columns(self) -> str:
        return f"The columns are {listing(map(repr, column_names(self.frame)), 20)}."

    def _series(self, values: Array) -> "pd.Series[float]":
        return pd.Series(values, index=self.frame.index, copy=False)

    def _column(self, name: str) -> "pd.Series[Any]":
        """Return a copy of a column: as floats, or as it is for comparisons if it holds text."""
        column = column_of(self.frame, name)
        try:
            values = as_floats(column, name, self.rows.where)
        except PanelError as error:
            self.text_errors.append(error)
            return column.copy()
        self.missing_input |= np.isnan(values)
        return column.copy() if column.dtype == bool else self._series(values.copy())

    def _floats(self, result: Any, name: str) -> Array:
        if isinstance(result, pd.Series) and not result.index.equals(self.frame.index):
            result = result.reindex(self.frame.index)
        if np.shape(result) != (len(self.frame),):
            raise PanelError(
                f"{name!r} must give one number for each of the {len(self.frame):,} rows, but has "
                f"shape {np.shape(result)}. Test one variable at a time."
            )
        return as_floats(result, name, self.rows.where)

    def _log(self, x: Any) -> Any:
        if np.ndim(x) == 0:
            return np.log(x)
        values = self._floats(x, "the argument of log")
        if (bad := values <= 0).any():
            row = int(bad.argmax())
            raise PanelError(
                f"log needs positive values, but gets {values[row]:g} at {self.rows.where(row)} "
                f"({counted(int(bad.sum()), 'such row')}). Test the level, or set them to NaN."
            )
        return self._series(np.log(values))

    def _diff(self, x: Any) -> "pd.Series[float]":
        wide = self.rows.spread(self._floats(x, "the argument of diff"))
        return self._series(self.rows.gather(np.diff(wide, axis=0, prepend=np.nan)))

    def _demean(self, x: Any) -> "pd.Series[float]":
        wide = self.rows.spread(self._floats(x, "the argument of demean"))
        seen = ~np.isnan(wide)
        if len(np.unique(seen[seen.any(axis=1)], axis=0)) > 1:
            self.notes = [
                "demean averages over the units observed in each period, and in this unbalanced "
                "panel that average jumps whenever a unit enters or leaves. The jumps make tests "
                "reject too often. Leave demean out, since the default p-values already allow for "
                "what the units share, or demean a balanced block."
            ]
        counts = np.maximum(seen.sum(axis=1, keepdims=True), 1)
        return self._series(
            self.rows.gather(wide - np.nansum(wide, axis=1, keepdims=True) / counts)
        )
