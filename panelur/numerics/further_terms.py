"""
Seasonals, breaks and outliers: removing them from levels with coefficients from the differences.

That estimate is efficient under a unit root, and it leaves any statistic exactly invariant to the
coefficients. Dates are positions on the calendar.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from panelur.numerics.arrays import Array, dot, is_ragged, observed_cells, per_unit, row_numbers

KINDS = ("level_break", "outlier", "trend_break")
TRIMMED = 0.15  # the share at each end of the sample in which no date is looked for


@dataclass(frozen=True)
class FurtherTerms:
    """The terms beyond a constant and a trend."""

    seasons: int = 0
    dated: tuple[tuple[str, int], ...] = ()  # kinds with their dates
    searched: tuple[str, ...] = ()  # kinds whose date is estimated, in this order

    def __len__(self) -> int:
        return max(self.seasons - 1, 0) + len(self.dated) + len(self.searched)

    def columns(self, n_periods: int) -> list[Array]:
        """Return the known terms as columns (T, 1)."""
        time = row_numbers(n_periods)
        seasonal = [(time % self.seasons == s).astype(float) for s in range(1, self.seasons)]
        return seasonal + [column(kind, time - date) for kind, date in self.dated]

    def at(self, dates: list[int]) -> "FurtherTerms":
        """Return these terms with the searched ones put at the given dates."""
        found = zip(self.searched, dates, strict=True)
        return replace(self, dated=(*self.dated, *found), searched=())


def column(kind: str, since: Array) -> Array:
    """Return a term's values, given the number of periods since its date."""
    if kind == "trend_break":
        return np.asarray(np.maximum(since, 0), dtype=float)
    return np.asarray(since >= 0 if kind == "level_break" else since == 0, dtype=float)


class _Term(NamedTuple):
    steps: Array  # its differences, made orthonormal to those of the earlier terms
    levels: Array  # the same combination of the terms' levels


class Removal:
    """The regression on the terms, for panels that have the given observed cells (T, N)."""

    def __init__(self, terms: FurtherTerms, has_trend: bool, seen: Array) -> None:
        self.searched, self.n_periods = terms.searched, len(seen)
        seen = seen[:, :1] if seen.all() else seen
        time = row_numbers(self.n_periods)
        self._previous = np.maximum.accumulate(np.where(seen, time, -1))[:-1]
        self._moves = seen[1:] & (self._previous >= 0)
        # A move across a gap spans several periods, and has that many times the variance.
        self._weights = np.where(self._moves, (time[1:] - self._previous) ** -0.5, 0.0)
        self._has_gaps = bool((self._moves & ~seen[:-1]).any())
        self.known: list[_Term] = []
        for levels in self._left_in(has_trend):  # estimated with the others, but not removed
            term = self._orthonormal(levels, self.known)
            self.known.append(term._replace(levels=np.zeros_like(levels)))
        for levels in terms.columns(self.n_periods):
            self.known.append(self._orthonormal(levels, self.known))

    def _left_in(self, has_trend: bool) -> list[Array]:
        return [row_numbers(self.n_periods).astype(float)] if has_trend else []

    def apply(self, y: Array, dates: Sequence[Array] = ()) -> tuple[Array, list[Array]]:
        """Return the panels less their terms, and the dates (...) of those that were searched."""
        y, x = y.copy(order="K"), self._steps(y)
        terms, found = list(self.known), list(dates)
        for term in terms:
            self._subtract(term, x, y)
        for place, kind in enumerate(self.searched):
            if not dates:
                found.append(self._best_date(kind, x, terms))
            since = row_numbers(self.n_periods) - found[place][..., None, None]
            terms.append(self._orthonormal(column(kind, since), terms))
            self._subtract(terms[-1], x, y)
        return y, found

    def _steps(self, levels: Array) -> Array:
        """Return the weighted change from each observed value to the next, and zero elsewhere."""
        before = levels[..., :-1, :]
        if self._has_gaps:
            units = np.arange(self._previous.shape[1]) % levels.shape[-1]
            before = levels[..., self._previous, units]
        steps = (levels[..., 1:, :] - before) * self._weights
        return np.asarray(np.nan_to_num(steps, copy=False) if is_ragged(steps) else steps)

    def _orthonormal(self, levels: Array, earlier: list[_Term]) -> _Term:
        steps = self._steps(levels)
        size = dot(steps, steps)
        for term in earlier:
            overlap = per_unit(dot(term.steps, steps))
            steps, levels = steps - overlap * term.steps, levels - overlap * term.levels
        left = dot(steps, steps)
        # A term that a unit's periods do not identify gets a coefficient of zero.
        length = per_unit(np.where(left > 1e-10 * size, np.sqrt(left), np.inf))
        return _Term(steps / length, levels / length)

    @staticmethod
    def _subtract(term: _Term, x: Array, y: Array) -> None:
        coefficients = per_unit(dot(term.steps, x))
        x -= coefficients * term.steps
        y -= coefficients * term.levels

    def _best_date(self, kind: str, x: Array, terms: list[_Term]) -> Array:
        """Return the date that most lowers the pooled sum of squares of the scaled differences."""
        variance = per_unit(dot(x, x)) / self._moves.sum(axis=0)
        size = _with_each_date(kind, self._moves.astype(float), squared=True)
        left = size - sum(_with_each_date(kind, term.steps) ** 2 for term in terms)
        gains = _with_each_date(kind, x) ** 2 / np.where(left > 1e-8, left * variance, np.inf)
        margin = max(int(TRIMMED * self.n_periods), 1)
        pooled = np.nansum(gains[..., margin : self.n_periods - margin, :], axis=-1)
        return np.asarray(pooled.argmax(axis=-1) + margin)


class RemovalFromLevels(Removal):
    """
    The same with coefficients from the levels, which is efficient for stationary series.

    One noisy difference is a poor estimate of a shift in their mean, and leaves a step behind.
    Dates are still searched for in the differences.
    """

    def __init__(self, terms: FurtherTerms, has_trend: bool, seen: Array) -> None:
        self._seen = seen[:, :1] if seen.all() else seen
        self._search = Removal(terms, has_trend, seen) if terms.searched else None
        super().__init__(terms, has_trend, seen)

    def _left_in(self, has_trend: bool) -> list[Array]:
        return [np.ones((self.n_periods, 1)), *super()._left_in(has_trend)]

    def _steps(self, levels: Array) -> Array:
        return np.where(self._seen, levels, 0.0)

    def apply(self, y: Array, dates: Sequence[Array] = ()) -> tuple[Array, list[Array]]:
        return super().apply(y, self._search.apply(y)[1] if self._search else dates)


def _with_each_date(kind: str, x: Array, squared: bool = False) -> Array:
    """Return the product of x with a term's differences (or their squares), for all T dates."""
    zero = np.zeros_like(x[..., :1, :])
    into, out_of = np.concatenate([zero, x], axis=-2), np.concatenate([x, zero], axis=-2)
    if kind == "level_break":
        return into
    if kind == "outlier":
        return np.asarray(into + out_of if squared else into - out_of)
    return out_of[..., ::-1, :].cumsum(axis=-2)[..., ::-1, :]


def remove_terms(y: Array, terms: FurtherTerms, has_trend: bool) -> tuple[Array, list[Array]]:
    """Remove the terms from panels that share their missing cells."""
    return Removal(terms, has_trend, observed_cells(y)).apply(y)


def differenced_basis(terms: FurtherTerms, has_trend: bool, n_periods: int) -> Array:
    """Return orthonormal columns (T - 1, K) for the known terms' differences; zero if redundant."""
    known = Removal(terms, has_trend, np.ones((n_periods, 1), dtype=bool)).known
    return np.hstack([term.steps for term in known])
