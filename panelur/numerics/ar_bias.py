"""
The bias of least squares autoregressions, to first order: n times its expected value.

It is small for one series. But it has the same sign in every unit, so a statistic that pools N
units magnifies it by the square root of N.
"""

import numpy as np

from panelur.numerics.arrays import Array
from panelur.numerics.autoregression import recolour


def own_bias(coefficients: Array) -> Array:
    """Return the bias of coefficients (p, K) without terms: Shaman and Stine (1988)."""
    p = len(coefficients)
    matrix = np.diag(np.arange(p + 1.0))
    for m in range(p + 1):
        matrix[m : p - m : -2, m] += 1
        matrix[m + 2 : p - m + 1 : 2, m] -= 1
    return np.asarray(matrix @ _polynomial(coefficients))[1:]


def bias_from_terms(coefficients: Array, traces: Array) -> Array:
    """
    Return the further bias from first removing deterministic terms from the series.

    `traces[j]` is tr(P L^j), for the projection P on the terms and the lag operator L. Removing
    them makes lag j covary with the residual by minus the sum over k of psi_k traces[j + k], for
    the impulse response psi.
    """
    (p, n_series), n = coefficients.shape, len(traces)
    impulse = np.zeros((n, n_series))
    impulse[0] = 1.0
    psi = recolour(impulse, coefficients)
    covariances = np.array([traces[j:] @ psi[: n - j] for j in range(1, p + 1)])
    return np.asarray(-np.einsum("ijk,jk->ik", _precision(coefficients), covariances))


def _polynomial(coefficients: Array) -> Array:
    return np.vstack([np.ones(coefficients.shape[1]), -coefficients])


def _precision(coefficients: Array) -> Array:
    """Return the inverse covariance (p, p, K) of p successive values: Gohberg and Semencul."""
    p, polynomial = len(coefficients), _polynomial(coefficients)
    distance = np.arange(p)[:, None] - np.arange(p)
    below = (distance >= 0)[..., None]
    a = np.where(below, polynomial[np.abs(distance)], 0.0)
    b = np.where(below, polynomial[p - np.abs(distance)], 0.0)
    return np.asarray(np.einsum("imk,jmk->ijk", a, a) - np.einsum("imk,jmk->ijk", b, b))
