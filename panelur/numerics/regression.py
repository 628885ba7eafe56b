"""Many small least squares regressions at once, one for each unit of each panel."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from panelur.numerics.arrays import Array, dot, observed_cells, per_unit, zero_filled

# Cross products lose twice the digits of the data, so less than this share is rounding error.
COLLINEAR = 1e-12


@dataclass(frozen=True)
class Regression:
    """
    The regressions of the last of k columns on the others.

    `triangle[i, j]`, for j >= i, is the cross product of columns i and j after those before i
    are partialled out. Unit results have shape (..., N), and are NaN where the columns are
    collinear.
    """

    columns: Sequence[Array]
    triangle: Array
    nobs: Array

    @property
    def rss(self) -> Array:
        return np.asarray(self.triangle[-1, -1])

    def nested_rss(self) -> Array:
        """Return the sums of squares left by the first 0, 1, ..., k - 1 regressors, on axis 0."""
        steps = np.arange(len(self.triangle))
        gains = self.triangle[steps, -1] ** 2 / self.triangle[steps, steps]
        return np.cumsum(gains[::-1], axis=0)[::-1]

    def coefficients(self) -> Array:
        """Return the k - 1 coefficients, on axis 0."""
        beta: Array = self.triangle[:-1, -1].copy()
        for i in reversed(range(len(beta))):
            beta[i] -= (self.triangle[i, i + 1 : -1] * beta[i + 1 :]).sum(axis=0)
            beta[i] /= self.triangle[i, i]
        return beta

    def residuals(self) -> Array:
        """Return the residuals, NaN in the rows that a unit lacks."""
        residuals = self.columns[-1].copy(order="K")
        for column, beta in zip(self.columns[:-1], self.coefficients(), strict=True):
            residuals -= column * per_unit(beta)
        return residuals


def regress(columns: Sequence[Array], rows: Array | None = None) -> Regression:
    """
    Regress the last column on the others, unit by unit.

    Columns are (..., n, N), or (..., n, 1) if all units share them. `rows` marks the rows that
    each unit has; without it every unit has all.
    """
    return Regression(columns, *_eliminated(columns, rows, len(columns)))


def partialled_products(
    others: Sequence[Array], columns: Sequence[Array], rows: Array | None
) -> tuple[Array, Array]:
    """Return the cross products (k, k, ..., N) of the columns net of the others, and the rows."""
    triangle, nobs = _eliminated([*others, *columns], rows, len(others))
    products = triangle[len(others) :, len(others) :]
    for i in range(len(columns)):
        products[i + 1 :, i] = products[i, i + 1 :]
    return products, nobs


def _eliminated(columns: Sequence[Array], rows: Array | None, steps: int) -> tuple[Array, Array]:
    """Form the upper triangle of cross products, and partial out the first `steps` columns."""
    used = columns if rows is None else [_on_rows(column, rows) for column in columns]
    k, (*batch, n, n_units) = len(used), used[-1].shape
    triangle = np.zeros((k, k, *batch, n_units))
    for i in range(k):
        for j in range(i, k):
            triangle[i, j] = dot(used[i], used[j])
    floor = [COLLINEAR * triangle[i, i] for i in range(k)]
    for i in range(steps):
        pivot = triangle[i, i]
        pivot[~(pivot > floor[i])] = np.nan
        for j in range(i + 1, k):
            triangle[j, j:] -= triangle[i, j] / pivot * triangle[i, j:]
    return triangle, np.full(n_units, n) if rows is None else rows.sum(axis=-2)


def _on_rows(column: Array, rows: Array) -> Array:
    if column.shape[-1] != rows.shape[-1] or column.ndim < rows.ndim:
        return np.where(rows, column, 0.0)
    return zero_filled(column, rows)


def lagged(x: Array, lags: int) -> list[Array]:
    """Return views of x_t, x_{t-1}, ..., x_{t-lags} on the rows where all exist."""
    n = x.shape[-2]
    return [x[..., lags - j : n - j, :] for j in range(lags + 1)]


def complete_rows(x: Array, lags: int) -> Array:
    """Mark the rows of `lagged(x, lags)` in which a unit has every value."""
    return np.asarray(np.logical_and.reduce(lagged(observed_cells(x), lags)))
