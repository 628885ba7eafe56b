"""The fit of M = e'e / divisor by l l' + diag(s), for each panel of residuals e in a batch."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from panelur.numerics.arrays import Array, combine, cross, dot, inner, per_unit
from panelur.numerics.factors import principal_axes

METHODS = ("scaled", "moments", "ml")
FLOOR = 0.005  # the least share of a unit's variance that is idiosyncratic
TOLERANCE = 1e-10
MAX_PASSES = 100_000
MAX_PASSES_IN_BATCH = 1_000  # so that one slow draw cannot stall the rest
# A weak factor takes thousands of plain passes. After these, which settle on a solution,
# momentum reaches the same fixed point in about the square root of that number.
PLAIN_PASSES = 50


class OneFactor(NamedTuple):
    loadings: Array  # (..., N), with a non-negative sum
    variances: Array  # (..., N)
    floored: Array  # (..., N) Heywood cases
    converged: Array  # (...)

    def matrix(self) -> Array:
        own = np.eye(self.loadings.shape[-1]) * per_unit(self.variances)
        return np.asarray(own + self.loadings[..., None] * per_unit(self.loadings))

    def precision(self) -> Array:
        k = self.loadings / self.variances
        shrunk = k / (1 + (k * self.loadings).sum(axis=-1, keepdims=True))
        own = np.eye(k.shape[-1]) / per_unit(self.variances)
        return np.asarray(own - k[..., None] * per_unit(shrunk))

    def weighted(self, a: Array, b: Array, ridge: float) -> Array:
        """
        Return <aG, b> for G = diag(1/s) - kk' / (ridge + k'l) and k = l / s.

        With ridge 1, G is the inverse of the fitted covariance; with 0 it removes the factor.
        """
        k = self.loadings / self.variances
        common = inner(combine(a, k), combine(b, k)) / (ridge + (k * self.loadings).sum(axis=-1))
        return np.asarray((dot(a, b) / self.variances).sum(axis=-1) - common)


def fit_one_factor(
    e: Array, divisor: int, method: str, start: OneFactor | None = None, patient: bool = False
) -> OneFactor:
    """
    Fit by the method of moments ("moments"), the same on correlations ("scaled"), or EM ("ml").

    `start` is a fit to nearly the same residuals; without it the first principal component is.
    A single panel, or a `patient` batch, gets more passes than draws do.
    """
    *batch, n, n_units = e.shape
    total = dot(e, e).reshape(-1, n_units) / divisor
    scale = np.ones_like(total) if method == "moments" else np.sqrt(total)
    root = e.reshape(-1, n, n_units) / per_unit(scale * divisor**0.5)
    own = total / scale**2
    # M itself is the cheaper factor to multiply by only when it is the smaller.
    operator = cross(root, root) if n_units < n else root
    if start is None:
        values, axes = principal_axes(root, 1, operator if n_units < n else None)
        state = axes[..., 0] * np.sqrt(values)
    else:
        state = start.loadings.reshape(-1, n_units) / scale
    passes = MAX_PASSES if patient or not batch else MAX_PASSES_IN_BATCH
    if method == "ml":
        state = np.hstack([state, _floored(own, state)])
        state, converged = _iterate(
            _em_step, state, np.ones_like(state), operator, n_units < n, passes
        )
        loadings, variances = np.hsplit(state, 2)
    else:
        loadings, converged = _iterate(_moment_step, state, own, operator, n_units < n, passes)
        variances = _floored(own, loadings)
    floored = variances <= FLOOR * own * (1 + 1e-9)
    loadings = loadings * scale
    loadings *= np.where(loadings.sum(axis=-1, keepdims=True) < 0, -1, 1)
    parts = (part.reshape(*batch, n_units) for part in (loadings, variances * scale**2, floored))
    return OneFactor._make([*parts, converged.reshape(batch)])


_Times = Callable[[Array], Array]


def _floored(own: Array, loadings: Array) -> Array:
    return np.asarray(np.maximum(own - loadings**2, FLOOR * own))


def _rowdot(a: Array, b: Array) -> Array:
    return np.asarray(np.einsum("bn,bn->b", a, b)[:, None])


def _moment_step(loadings: Array, own: Array, times: _Times) -> Array:
    """Take half of Phillips and Sul's update; the whole one oscillates."""
    target = (times(loadings) - _floored(own, loadings) * loadings) / _rowdot(loadings, loadings)
    return np.asarray((loadings + target) / 2)


def _em_step(state: Array, own: Array, times: _Times) -> Array:
    n_units = state.shape[-1] // 2
    loadings, variances = state[:, :n_units], np.maximum(state[:, n_units:], FLOOR)
    q = 1 + _rowdot(loadings, loadings / variances)
    b = loadings / (q * variances)
    cb = times(b)
    loadings = cb / (1 / q + _rowdot(b, cb))
    return np.concatenate([loadings, np.maximum(1 - loadings * cb, FLOOR)], axis=-1)


def _iterate(
    step: Callable[[Array, Array, _Times], Array],
    point: Array,
    own: Array,
    operator: Array,
    is_matrix: bool,
    max_passes: int,
) -> tuple[Array, Array]:
    """Find the fixed point of each row, dropping rows from the work as they converge."""

    def times(v: Array) -> Array:
        product = combine(operator, v)
        return (product if is_matrix else cross(operator, product))[..., 0]

    result, converged = point.copy(), np.zeros(len(point), dtype=bool)
    rows: Array = np.arange(len(point))
    streak: Array = np.zeros((len(point), 1))
    previous, running = point, np.ones(len(point), dtype=bool)
    for done in range(max_passes):
        new = step(point, own, times)
        change, point = new - point, new
        if done >= PLAIN_PASSES:  # Nesterov's momentum, restarted whenever it overshoots
            streak = (streak + 1) * (_rowdot(change, new - previous) > 0)
            point = new + streak / (streak + 3) * (new - previous)
        previous = new
        settled = running & ~((change * change / own).max(axis=-1) >= TOLERANCE**2)
        if settled.any():
            result[rows[settled]], converged[rows[settled]] = new[settled], True
            running &= ~settled
            if not running.any():
                break
            if running.mean() < 0.7:
                rows, point, previous, streak, own, operator = (
                    part[running] for part in (rows, point, previous, streak, own, operator)
                )
                running = running[running]
    result[rows[running]] = previous[running]
    return result, converged
