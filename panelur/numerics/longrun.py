"""Autocovariances and kernel estimates of each unit's long-run variance. Nothing is centred."""

import numpy as np

from panelur.numerics.arrays import (
    Array,
    cumulate,
    dot,
    is_ragged,
    observed_cells,
    per_unit,
    row_numbers,
    zero_filled,
)


def ar1_slope(u: Array) -> Array:
    """Return the slope of u_t on u_{t-1}, without intercept."""
    past = u[..., :-1, :]
    return np.asarray(dot(u[..., 1:, :], past) / dot(past, past))


def lag_products(u: Array, most: int) -> Array:
    """Return sum_t u_t u_{t-j} for j = 0..most, along the time axis."""
    n = u.shape[-2]
    if most < 32:
        return np.stack([dot(u[..., j:, :], u[..., : n - j, :]) for j in range(most + 1)], axis=-2)
    from scipy import fft

    length = fft.next_fast_len(n + most, real=True)
    spectrum = fft.rfft(u, length, axis=-2)
    spectrum.real = spectrum.real**2 + spectrum.imag**2  # in place: it is twice the data's size
    spectrum.imag = 0
    return fft.irfft(spectrum, length, axis=-2, overwrite_x=True)[..., : most + 1, :]


def bartlett(u: Array, bandwidth: int) -> Array:
    """Return the Bartlett estimate with one bandwidth for all units, in O(T) whatever its size."""
    n = u.shape[-2]
    if is_ragged(u):
        seen = observed_cells(u)
        return np.asarray(bartlett(zero_filled(u, seen), bandwidth) * n / seen.sum(axis=-2))
    # The estimate is the mean square of the sums over every window of bandwidth + 1 periods.
    sums = cumulate(u)
    q = min(bandwidth, n)
    opening = sums[..., 1 : q + 1, :]
    whole = sums[..., q + 1 :, :] - sums[..., : n - q, :]
    closing = sums[..., -1:, :] - sums[..., n - q : n, :]
    total = dot(opening, opening) + dot(whole, whole) + dot(closing, closing)
    return np.asarray((total + (bandwidth - q) * sums[..., -1, :] ** 2) / (n * (bandwidth + 1)))


def bartlett_automatic(u: Array) -> Array:
    """Return the Bartlett estimate with Andrews' (1991) AR(1) bandwidth for each unit."""
    n = u.shape[-2]
    a = ar1_slope(u)
    bandwidth = np.fmin(n - 1, np.ceil(1.1447 * np.cbrt(4 * a**2 * n / (1 - a**2) ** 2)))
    products = lag_products(u, int(bandwidth.max()))
    weights = np.maximum(1 - row_numbers(products.shape[-2]) / per_unit(bandwidth + 1), 0)
    return np.asarray((2 * dot(weights, products) - products[..., 0, :]) / n)


def quadratic_spectral(u: Array) -> Array:
    """Return Andrews and Monahan's (1992) prewhitened estimate, with an automatic bandwidth."""
    n = u.shape[-2]
    a = np.clip(ar1_slope(u), -0.97, 0.97)
    w = u[..., 1:, :] - per_unit(a) * u[..., :-1, :]
    b = ar1_slope(w)
    bandwidth = 1.3221 * (4 * n * b**2 / (1 - b) ** 4) ** 0.2
    # At a bandwidth of zero every weight vanishes; the floor gives that to rounding error.
    step = 1.2 * np.pi / np.maximum(bandwidth, 1e-8)
    products, j = lag_products(w, n - 2), row_numbers(n - 2, first=1)
    # The weight of lag j is 3 (sin h / h - cos h) / h^2 at h = j step. Rotating by the step gives
    # every sine and cosine for the price of one.
    scaled = products[..., 1:, :]
    scaled /= j**2
    del w
    turns = np.cumprod(np.broadcast_to(per_unit(np.exp(1j * step)), scaled.shape), axis=-2)
    weighted = (dot(turns.imag, scaled / j) / step - dot(turns.real, scaled)) / step**2
    total = products[..., 0, :] + 6 * weighted
    return np.asarray(total / (n * (1 - a) ** 2))
