"""The MQ statistics of Bai and Ng (2004) for the number of common stochastic trends."""

import math

import numpy as np

from panelur.numerics.arrays import Array, cross, difference, transpose
from panelur.numerics.deterministic import Deterministic
from panelur.numerics.factors import principal_axes
from panelur.numerics.linalg import cholesky, eigvalsh, solve
from panelur.numerics.regression import lagged


def candidate_trends(factors: Array, terms: Deterministic, m: int) -> Array:
    """Return the m combinations of the detrended factors that wander most."""
    detrended = terms.remove(factors)
    return np.asarray(detrended @ principal_axes(detrended, m)[1])


def mq_corrected(trends: Array, n_units: int) -> Array:
    """Return MQ_c, which corrects for serial correlation with a Bartlett kernel."""
    n_periods = trends.shape[-2]
    current, past = lagged(trends, 1)
    u = current - past @ solve(cross(past, past), cross(past, current))
    bandwidth = 4 * math.ceil((min(n_units, n_periods) / 100) ** 0.25)
    correction = sum(
        (1 - j / (bandwidth + 1)) * cross(u[..., :-j, :], u[..., j:, :])
        for j in range(1, bandwidth + 1)
    )
    return np.asarray(
        n_periods * (_smallest_root(cross(current, past) - correction, cross(past, past)) - 1)
    )


def mq_filtered(trends: Array, lags: int) -> Array:
    """Return MQ_f, which filters the trends with a VAR fitted to their differences."""
    n_periods = trends.shape[-2]
    if lags:
        change, *changes = lagged(difference(trends), lags)
        regressors = np.concatenate(changes, axis=-1)
        var = solve(cross(regressors, regressors), cross(regressors, change))
        level, *levels = lagged(trends, lags)
        trends = level - np.concatenate(levels, axis=-1) @ var
    current, past = lagged(trends, 1)
    return np.asarray(n_periods * (_smallest_root(cross(current, past), cross(past, past)) - 1))


def _smallest_root(a: Array, d: Array) -> Array:
    """Return the smallest eigenvalue of sym(a) d^-1, from the symmetric problem."""
    root = cholesky(d)
    return eigvalsh(solve(root, transpose(solve(root, (a + transpose(a)) / 2))))[..., 0]
