"""The few largest eigenvalues of many positive semi-definite matrices, and their vectors."""

import numpy as np

from panelur.numerics.arrays import Array

MOST_BY_POWERS = 3  # for more vectors than this, a full decomposition is as fast
TOLERANCE = 1e-12  # of |A v - value v| / value
_ROUNDS = 5


def largest_eigenpairs(a: Array, r: int) -> tuple[Array, Array]:
    """Return the r largest eigenvalues (..., r) of a (..., m, m), and their vectors (..., m, r)."""
    # A degenerate draw must not stop its batch; its NaN survives in whatever is done with its data.
    a = a if np.isfinite(a.sum()) else np.nan_to_num(a)
    if a.ndim != 3 or r > MOST_BY_POWERS or a.shape[-1] < 8 * r:
        return _from_all(a, r)
    values, vectors, left = np.empty((len(a), r)), np.empty((*a.shape[:2], r)), a
    settled = np.ones(len(a), dtype=bool)
    for k in range(r):
        values[:, k], v, converged = _by_powers(left)
        vectors[..., k : k + 1] = v
        settled &= converged & (values[:, k] > 1e-3 * values[:, 0])  # or deflating costs digits
        if k + 1 < r:
            left = left - values[:, k, None, None] * v * v.swapaxes(1, 2)
    if not settled.all():
        values[~settled], vectors[~settled] = _from_all(a[~settled], r)
    return values, vectors


def _from_all(a: Array, r: int) -> tuple[Array, Array]:
    values, vectors = np.linalg.eigh(a)
    return values[..., : -r - 1 : -1], vectors[..., : -r - 1 : -1].copy()


def _by_powers(a: Array) -> tuple[Array, Array, Array]:
    """Square each matrix until only its first vector is left. Also mark those that got there."""
    values, vectors = np.zeros(len(a)), np.zeros((*a.shape[:2], 1))
    waiting, power = np.arange(len(a)), a
    with np.errstate(all="ignore"):
        for _ in range(_ROUNDS):
            power = power / np.einsum("bii->b", power)[:, None, None]
            for _ in range(3):
                power = power @ power
            diagonal = np.einsum("bii->bi", power)
            v = power[np.arange(len(power)), diagonal.argmax(axis=1), :, None]
            for _ in range(7):
                v = power @ (v / _length(v))
            v /= _length(v)
            image = a @ v
            value = _length(image)
            values[waiting], vectors[waiting] = value[:, 0, 0], v
            # A start that misses the first vector altogether leaves most of the trace unexplained.
            is_first = _length(power @ v)[:, 0, 0] > 0.5 * diagonal.sum(axis=1)
            done = is_first & (_length(image - value * v) < TOLERANCE * value)[:, 0, 0]
            waiting, a, power = waiting[~done], a[~done], power[~done]
            if not len(waiting):
                break
    return values, vectors, ~np.isin(np.arange(len(values)), waiting)


def _length(v: Array) -> Array:
    return np.asarray(np.sqrt(np.einsum("bij,bij->b", v, v))[:, None, None])
