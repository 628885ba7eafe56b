"""
Samplers of panels that satisfy a null hypothesis.

Drawing is in two steps. `noise` takes the random numbers from one stream, draw after draw, so a
seed means the same draws however they are batched. `panels` turns them into data on any worker.
"""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from panelur.numerics.arrays import Array, cumulate, difference, first_observed, span_mean
from panelur.numerics.autoregression import (
    fit_ar,
    recolour,
    shrink_to_common,
    shrink_to_stationary,
    whiten,
)
from panelur.numerics.deterministic import Deterministic
from panelur.numerics.factors import principal_axes, project_out
from panelur.numerics.longrun import ar1_slope
from panelur.numerics.serial import changing_volatility


class Null(Protocol):
    def noise(self, rng: np.random.Generator, size: int) -> Array:
        """Return the random numbers of `size` draws, along axis 0."""

    def panels(self, noise: Array) -> Array:
        """Return the panels (size, T, N) that the random numbers give."""


@dataclass(frozen=True)
class SignFlip:
    """Flip the signs of a filter's residuals, refilter, and cumulate if there is a start."""

    coefficients: Array  # (p, N)
    flipped: Array  # (n, N) residuals
    kept: Array  # (n, N) shocks that reproduce each unit's first p values
    start: Array | None  # (T, N) first levels, NaN outside a unit's span
    shared: bool = True  # one sign a period, which keeps the dependence between units

    def noise(self, rng: np.random.Generator, size: int) -> Array:
        n, n_units = self.flipped.shape
        return rng.random((size, n, 1 if self.shared else n_units)) < 0.5

    def panels(self, noise: Array) -> Array:
        # Time is outermost in memory, so that the recursions run over long contiguous rows.
        signs = np.where(noise, 1.0, -1.0).swapaxes(0, 1)
        shocks = np.multiply(signs, self.flipped[:, None, :], order="C")
        rows = np.flatnonzero(self.kept.any(axis=1))
        shocks[rows] += self.kept[rows, None, :]
        x = recolour(shocks.swapaxes(0, 1), self.coefficients)
        if self.start is None:
            return x
        y = cumulate(x)
        y += self.start
        return y


def _filter_of(x: Array, orders: Array) -> Array:
    """Fit each unit's filter. Unweighted, a volatile stretch would make it needlessly noisy."""
    return np.nan_to_num(fit_ar(x, orders, changing_volatility(x) if orders.any() else None))


def _for_drawing(fitted: Array, orders: Array, n_rows: Array | int, terms: Deterministic) -> Array:
    if terms.has_trend:  # removing the mean difference biases each coefficient down by this much
        fitted = fitted + (1 - fitted.sum(axis=0)) / n_rows * (np.c_[: len(fitted)] < orders)
    return shrink_to_stationary(fitted)


def unit_root_sieve(y: Array, orders: Array, terms: Deterministic, shared: bool = True) -> SignFlip:
    """Fit the sign-flip sieve bootstrap of the unit root null, each unit at its own order."""
    x = terms.changes(y)
    absent, fitted = np.isnan(x), _filter_of(x, orders)
    x = np.where(absent, 0.0, x)
    opening = ~absent & (np.cumsum(~absent, axis=0) <= orders)
    flips = ~absent & ~opening
    coefficients = _for_drawing(fitted, orders, flips.sum(axis=0), terms)
    start = np.where(np.isnan(y), np.nan, first_observed(y))
    kept = whiten(x, coefficients) * opening
    return SignFlip(coefficients, whiten(x, fitted) * flips, kept, start, shared)


def defactored_sieve(y: Array, orders: Array, terms: Deterministic, n_factors: int) -> SignFlip:
    """
    Fit the sieve for a statistic that hangs on the long-run variances of the idiosyncratic parts.

    Such a statistic mistakes the noise in each unit's own filter for dynamics. So the filters are
    fitted to the defactored differences and shrunk together, and every period is flipped.
    """
    x = terms.changes(y)
    n_rows = len(x) - int(orders.max())
    own = project_out(x, principal_axes(x, n_factors)[1])
    fitted = shrink_to_common(_filter_of(own, orders), n_rows)
    coefficients = _for_drawing(fitted, orders, n_rows, terms)
    return SignFlip(
        coefficients, whiten(x, fitted), np.zeros_like(x), np.broadcast_to(y[0], y.shape)
    )


def completed_sieve(y: Array, orders: Array, terms: Deterministic) -> SignFlip:
    """
    Fit the sieve of a ragged panel so that late units start where each draw's factor has got to.

    `unit_root_sieve` starts a unit at its observed level, which holds the factor's observed path
    and not the drawn one. A test that averages levels across units feels that. So each unit's
    missing differences are filled with its common part, drawn with the rest, and then hidden.
    """
    x, coefficients = difference(y), _filter_of(terms.changes(y), orders)
    seen = ~np.isnan(x)
    factor = (
        np.nansum(terms.changes(y), axis=1, keepdims=True) / np.maximum(seen.sum(1), 1)[:, None]
    )
    for _ in range(10):  # drifts over different spans and the factor depend on each other
        own = np.where(seen, factor, np.nan)
        own = own - span_mean(own) if terms.has_trend else own
        common = factor * np.nan_to_num(np.nansum(own * x, axis=0) / np.nansum(own * own, axis=0))
        filled = np.where(seen, x, common + span_mean(x - common) * terms.has_trend)
        changes = terms.differenced.remove(filled)
        factor = changes.mean(axis=1, keepdims=True)
    null, opening = unit_root_sieve(y, orders, terms), np.c_[: len(x)] < orders
    return replace(
        null,
        flipped=whiten(changes, coefficients) * ~opening,
        kept=whiten(changes, null.coefficients) * opening,
        start=np.where(np.isnan(y), np.nan, span_mean(y - cumulate(filled))),
    )


def stationary_sieve(y: Array, terms: Deterministic) -> SignFlip:
    """Fit the sign-flip bootstrap of the null that every unit is a stationary AR(1)."""
    n_periods, d = len(y), terms.size
    e = terms.remove(y)
    root = ar1_slope(e)
    shocks = whiten(e, root[None])
    cap = 1 - n_periods**-0.5
    corrected = np.clip(root + (d + (d + 2) * root) / n_periods, -cap, cap)
    return SignFlip(corrected[None], shocks, np.zeros_like(shocks), None)


@dataclass(frozen=True)
class Gaussian:
    """Independent standard normal random walks, or white noise, on each unit's span."""

    absent: Array  # (T, N)
    integrated: bool = True

    def noise(self, rng: np.random.Generator, size: int) -> Array:
        return rng.standard_normal((size, *self.absent.shape))

    def panels(self, noise: Array) -> Array:
        noise[:, self.absent] = 0.0
        y = cumulate(noise)[:, 1:] if self.integrated else noise
        y[:, self.absent] = np.nan
        return y
