"""
Samplers of panels that satisfy a null hypothesis.

Drawing is in two steps. `noise` takes the random numbers from one stream, draw after draw, so a
seed means the same draws however they are batched. `panels` turns them into data on any worker.
"""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from panelur.distributions.median import invert_quantile
from panelur.numerics.arrays import (
    Array,
    cumulate,
    difference,
    first_observed,
    row_numbers,
    span_mean,
)
from panelur.numerics.autoregression import (
    fit_ar,
    recolour,
    shrink_to_common,
    shrink_to_stationary,
    whiten,
)
from panelur.numerics.deterministic import Deterministic
from panelur.numerics.factors import principal_axes, project_out
from panelur.numerics.pooled import lag_and_lead
from panelur.numerics.serial import changing_volatility


class Sampler(Protocol):
    @property
    def cells(self) -> int:
        """The size of one panel, T N, which sets the size of a batch."""

    def noise(self, rng: np.random.Generator, size: int) -> Array:
        """Return the random numbers of `size` draws, along axis 0."""

    def panels(self, noise: Array) -> Array:
        """Return the panels (size, T, N) that the random numbers give."""


@dataclass(frozen=True)
class SignFlip:
    """Flip the signs of a filter's residuals, refilter, and cumulate if integrated."""

    coefficients: Array  # (p, N)
    flipped: Array  # (n, N) residuals
    kept: Array  # (n, N) shocks that reproduce each unit's first p values
    start: Array  # (T, N) added to every draw, NaN outside a unit's span
    shared: bool = True  # one sign a period, which keeps the dependence between units
    integrated: bool = True

    @property
    def cells(self) -> int:
        return self.start.size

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
        y = cumulate(x) if self.integrated else x
        y += self.start
        return y


def _filter_of(x: Array, orders: Array) -> Array:
    """Fit each unit's filter. Unweighted, a volatile stretch would make it needlessly noisy."""
    return np.nan_to_num(fit_ar(x, orders, changing_volatility(x) if orders.any() else None))


def _for_drawing(fitted: Array, orders: Array, n_rows: Array | int, terms: Deterministic) -> Array:
    if terms.has_trend:  # removing the mean difference biases each coefficient down by this much
        bias = (1 - fitted.sum(axis=0)) / n_rows
        fitted = np.where(row_numbers(len(fitted)) < orders, fitted + bias, fitted)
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
    kept = np.where(opening, whiten(x, coefficients), 0.0)
    return SignFlip(coefficients, np.where(flips, whiten(x, fitted), 0.0), kept, start, shared)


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
    null, opening = unit_root_sieve(y, orders, terms), row_numbers(len(x)) < orders
    return replace(
        null,
        flipped=whiten(changes, coefficients) * ~opening,
        kept=whiten(changes, null.coefficients) * opening,
        start=np.where(np.isnan(y), np.nan, span_mean(y - cumulate(filled))),
    )


def _ar1_sieve(e: Array, fitted: Array, drawn: Array) -> SignFlip:
    """Flip the residuals of the levels e at the `fitted` roots, and refilter at the `drawn`."""
    absent = np.isnan(e)
    shocks = np.where(absent, 0.0, whiten(np.nan_to_num(e), fitted[None]))
    hidden = np.where(absent, np.nan, 0.0)
    return SignFlip(drawn[None], shocks, np.zeros_like(shocks), hidden, integrated=False)


def stationary_sieve(y: Array, terms: Deterministic) -> SignFlip:
    """Fit the sign-flip bootstrap of the null that every unit is a stationary AR(1)."""
    lengths, d = (~np.isnan(y)).sum(axis=0), terms.size
    e = terms.remove(y)
    root = np.nan_to_num(fit_ar(e, np.ones(len(lengths), dtype=int))[0])
    cap = 1 - lengths**-0.5
    return _ar1_sieve(e, root, np.clip(root + (d + (d + 2) * root) / lengths, -cap, cap))


def common_root(y: Array, terms: Deterministic) -> float:
    """Return the median-unbiased root of the pooled regression, at the units' mean length."""
    past, current = lag_and_lead(y, terms)
    slope = np.nansum(past * current) / np.nansum(np.where(np.isnan(current), np.nan, past**2))
    length = round((~np.isnan(y)).sum(axis=0).mean())
    return float(invert_quantile(slope, length, y.shape[1], terms.code))


def common_root_sieve(y: Array, root: float, terms: Deterministic) -> SignFlip:
    """Fit the sign-flip bootstrap of the null that every unit is an AR(1) with this root."""
    roots = np.full(y.shape[1], root)
    return _ar1_sieve(terms.remove(y), roots, roots)


@dataclass(frozen=True)
class Gaussian:
    """Independent AR(1) series with standard normal shocks, on the cells that are observed."""

    mask: Array  # (T, N)
    root: float

    @property
    def cells(self) -> int:
        return self.mask.size

    def noise(self, rng: np.random.Generator, size: int) -> Array:
        return rng.standard_normal((size, *self.mask.shape))

    def panels(self, noise: Array) -> Array:
        noise[:, ~np.logical_or.accumulate(self.mask)] = 0.0  # a unit starts when first seen
        y = recolour(noise, np.full((1, noise.shape[-1]), self.root))
        y[:, ~self.mask] = np.nan
        return y
