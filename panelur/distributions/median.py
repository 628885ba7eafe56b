"""Cached, vectorised inverses of the exact quantile functions of the least squares root."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev

from panelur.distributions.least_squares import quantile
from panelur.numerics.arrays import Array

MIN_PERIODS = 10
_TABLE_SIZE = 20_001


def invert_quantile(c: Any, n_periods: int, n_units: int, trend: str, q: float = 0.5) -> Array:
    """
    Return the true root, in [-1, 1], at which c is the q quantile of the pooled estimate.

    With q = 1/2 this is the median-unbiased estimate; other q give the ends of an interval.
    """
    quantiles, roots = _table(n_periods, n_units, trend, q)
    inside = np.interp(c, quantiles, roots)
    return np.where(c >= quantiles[-1], 1.0, np.where(c <= quantiles[0], -1.0, inside))


@lru_cache(maxsize=64)
def _table(n_periods: int, n_units: int, trend: str, q: float) -> tuple[Array, Array]:
    """Tabulate the quantile densely, through a polynomial that is exact at a few dozen roots."""

    def stretched(angle: Array) -> Array:
        """The bias changes within 1/T of each end and slowly in between; even that out."""
        size = n_periods**0.5
        return np.asarray(np.arcsinh(size * np.sin(angle)) - np.arcsinh(size * np.cos(angle)))

    angles = np.linspace(0, np.pi / 2, _TABLE_SIZE)
    places = stretched(angles)
    # The quantiles of a few short series are the least smooth, the outer ones above all.
    count = 160 if n_units * n_periods < (30 if q == 0.5 else 200) else 48
    nodes = np.interp(-places[-1] * np.cos(np.linspace(0, np.pi, count)), places, angles)
    # At -1, and at 1 without a constant, the stationary start outweighs all noise: no bias.
    bias = np.zeros(count)
    for k in range(1, count - (trend == "n")):
        root = 1.0 if k == count - 1 else -float(np.cos(2 * nodes[k]))
        guess = root + 2 * bias[k - 1] - bias[max(k - 2, 0)]
        bias[k] = quantile(q, root, n_periods, n_units, trend, guess) - root
    roots = -np.cos(2 * angles)
    quantiles = roots + Chebyshev.fit(stretched(nodes), bias, count - 1)(places)
    # Without a constant an upper quantile rises above 1 and falls back; an interval starts where
    # it first reaches the estimate.
    return np.maximum.accumulate(np.clip(quantiles, -1, 1 if q <= 0.5 else np.inf)), roots
