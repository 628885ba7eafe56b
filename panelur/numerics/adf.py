"""Augmented Dickey-Fuller regressions, with each unit on its own span and lag order."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from panelur.numerics.arrays import (
    Array,
    difference,
    first_observed,
    is_ragged,
    pad_front,
    per_unit,
    span_mean,
)
from panelur.numerics.deterministic import Deterministic
from panelur.numerics.regression import Regression, complete_rows, lagged, regress


class ADF(NamedTuple):
    """Unit results of dy_t = slope * y_{t-1} + lags + terms, each of shape (..., N)."""

    slope: Array
    sxx: Array  # sum of squares of y_{t-1}, net of the other regressors
    rss: Array
    nobs: Array
    dof: Array
    lags: Array

    @property
    def se(self) -> Array:
        return np.asarray(np.sqrt(self.rss / (self.dof * self.sxx)))

    @property
    def t(self) -> Array:
        return np.asarray(self.slope / self.se)


@dataclass(frozen=True)
class LagRule:
    """Each unit's lag order or, with a criterion ("aic" or "bic"), the largest order to try."""

    orders: Array
    criterion: str | None = None

    def choose(self, y: Array, terms: Deterministic) -> Array:
        """Return the order of each unit of y."""
        if self.criterion is None:
            return self.orders
        (orders,) = by_order(self.orders, lambda most: [self._best(y, most, terms)])
        return orders

    def _best(self, y: Array, most: int, terms: Deterministic) -> Array:
        """Score the orders 0..most on the same rows, from one factorisation."""
        level, changes, rows = _design(y, most, terms)
        fit = regress([*terms.columns(level.shape[-2]), level, *changes[1:], changes[0]], rows)
        rss = fit.nested_rss()[terms.size + 1 :]
        penalty = 2.0 if self.criterion == "aic" else np.log(np.maximum(fit.nobs, 1))
        orders = np.arange(most + 1).reshape(-1, *[1] * fit.rss.ndim)
        return np.asarray((fit.nobs * np.log(rss) + penalty * orders).argmin(axis=0))


def by_order(orders: Array, fit: Callable[[int], Sequence[Array]]) -> list[Array]:
    """Run `fit` once for each distinct lag order, and give each unit the results of its own."""
    first, *others = np.flatnonzero(np.bincount(orders.ravel()))
    merged = list(fit(int(first)))
    for order in others:
        results = zip(fit(int(order)), merged, strict=True)
        merged = [np.where(orders == order, new, old) for new, old in results]
    return merged


def adf(y: Array, orders: Array, terms: Deterministic) -> ADF:
    """Fit the ADF regression of every unit."""
    return ADF(*by_order(orders, lambda lags: adf_at(y, lags, terms)))


def adf_at(y: Array, lags: int, terms: Deterministic, extra: Sequence[Array] = ()) -> ADF:
    """Fit the ADF regression of every unit at one lag order, with any further regressors."""
    fit = _regression(y, lags, terms, extra)
    sxx = fit.triangle[-2, -2]
    dof = fit.nobs - (len(fit.columns) - 1)
    order = np.full(y.shape[-1], lags)
    return ADF(fit.triangle[-2, -1] / sxx, sxx, fit.rss, fit.nobs, dof, order)


def adf_residuals(y: Array, orders: Array, terms: Deterministic) -> Array:
    """Return the residuals on the T - 1 periods of the differences, NaN where a unit has none."""

    def residuals(lags: int) -> list[Array]:
        return [pad_front(_regression(y, lags, terms).residuals(), y.shape[-2] - 1)]

    return by_order(per_unit(orders), residuals)[0]


def _regression(
    y: Array, lags: int, terms: Deterministic, extra: Sequence[Array] = ()
) -> Regression:
    level, changes, rows = _design(y, lags, terms)
    return regress([*terms.columns(level.shape[-2]), *extra, *changes[1:], level, changes[0]], rows)


def _design(y: Array, lags: int, terms: Deterministic) -> tuple[Array, list[Array], Array | None]:
    """Return y_{t-1}, [dy_t, ..., dy_{t-lags}] and the rows that each unit has."""
    x = difference(y)
    level = y[..., lags:-1, :]
    # Take out what the terms absorb anyway, so that large levels and drifts cost no digits.
    if terms.has_constant:
        drift = span_mean(x)
        x -= drift
        if terms.has_trend:
            level = level - np.arange(level.shape[-2], dtype=float)[:, None] * drift
        level = level - first_observed(level)
    return level, lagged(x, lags), complete_rows(x, lags) if is_ragged(y) else None
