"""Pooled checks on what a model assumes about its innovations."""

import numpy as np

from panelur.numerics.arrays import Array, dot, is_ragged, span_mean


def pooled_autocorrelation(u: Array, centred: bool) -> tuple[float, float]:
    """
    Return the units' mean first autocorrelation in u (n, N), and its t-ratio.

    The standard error comes from the variation between periods, so it allows for dependence
    between units. `centred` says that a mean was removed, which biases the estimate by -1/n.
    """
    z = u / np.sqrt(span_mean(u**2))
    products = z[1:] * z[:-1]
    if centred:
        products += 1 / (~np.isnan(u)).sum(axis=0)
    cells = (~np.isnan(products)).sum(axis=1)
    totals = np.nansum(products, axis=1)
    mean = totals.sum() / cells.sum()
    return float(mean), float(totals.sum() / np.linalg.norm(totals - mean * cells))


def share_drifting(x: Array) -> float:
    """Return the share of units whose mean difference is over three standard errors from zero."""
    n = len(x)
    if is_ragged(x):
        n, x = (~np.isnan(x)).sum(axis=0), np.nan_to_num(x)
    return float(np.mean(x.sum(axis=0) ** 2 * (n + 9) > 9 * n * dot(x, x)))


def changing_volatility(x: Array) -> Array | None:
    """
    Return the smoothed path (n, 1) of the units' common volatility, or None if it looks constant.

    The check is a CUSUM test at 1% on the log of each period's mean standardised square.
    """
    n, squares = len(x), x**2 / span_mean(x**2)
    seen = (~np.isnan(squares)).sum(axis=1)
    variance = np.where(seen > 0, np.nansum(squares, axis=1) / np.maximum(seen, 1), 1.0)
    logs = np.log(np.maximum(variance, 1e-3))
    if np.abs(np.cumsum(logs - logs.mean())).max() <= 1.63 * logs.std() * np.sqrt(n):
        return None
    half = int(np.sqrt(n))
    smooth = np.convolve(np.pad(variance, half, "symmetric"), np.ones(2 * half + 1), "valid")
    return np.asarray(np.sqrt(np.maximum(smooth / smooth.mean(), 1e-3))[:, None])
