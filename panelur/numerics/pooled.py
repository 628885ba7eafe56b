"""The regression of differences on lagged levels with one slope for all units."""

from typing import NamedTuple

import numpy as np

from panelur.numerics.arrays import (
    Array,
    cumulate,
    inner,
    is_ragged,
    observed_cells,
    row_numbers,
    span_mean,
    zero_filled,
)
from panelur.numerics.deterministic import Deterministic


class Pooled(NamedTuple):
    """A pooled regression of `changes` on `levels`, both (..., n, N)."""

    levels: Array
    changes: Array
    sxx: Array
    slope: Array

    def residuals(self) -> Array:
        return np.asarray(self.changes - self.slope[..., None, None] * self.levels)


def pooled(levels: Array, changes: Array) -> Pooled:
    sxx = inner(levels, levels)
    return Pooled(levels, changes, sxx, inner(levels, changes) / sxx)


def lag_and_lead(y: Array, terms: Deterministic) -> tuple[Array, Array]:
    """Return y_{t-1} and y_t, each as its own residual on the deterministic terms."""
    return terms.remove(y[..., :-1, :]), terms.remove(y[..., 1:, :])


def forward_deviations(x: Array) -> Array:
    """Subtract from each row the mean of the later ones, scaled to keep the variance."""
    later = row_numbers(x.shape[-2] - 1, first=1)[::-1]
    sums = cumulate(x)
    future = (sums[..., -1:, :] - sums[..., 1:-1, :]) / later
    return np.asarray(np.sqrt(later / (later + 1)) * (x[..., :-1, :] - future))


def breitung_transform(changes: Array) -> tuple[Array, Array]:
    """Remove a trend from levels and differences so that they stay uncorrelated under the null."""
    centred = changes - span_mean(changes)
    if not is_ragged(changes):
        return cumulate(centred)[..., :-2, :], forward_deviations(centred)
    seen = observed_cells(changes)
    centred = zero_filled(centred, seen)
    sums = cumulate(centred)
    later = seen.sum(axis=-2, keepdims=True) - seen.cumsum(axis=-2)
    future = -sums[..., 1:, :] / np.maximum(later, 1)  # the centred changes add up to zero
    rows = seen & (later > 0)
    deviations = np.sqrt(later / (later + 1)) * (centred - future)
    return zero_filled(sums[..., :-1, :], rows), zero_filled(deviations, rows)
