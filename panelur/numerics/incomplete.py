"""Principal components of differences (..., n, N) with missing cells, by alternating fits."""

from collections.abc import Iterator

import numpy as np

from panelur.numerics.arrays import (
    Array,
    cross,
    inner,
    observed_cells,
    root_mean_square,
    transpose,
    zero_filled,
)
from panelur.numerics.factors import less_common, small_gram
from panelur.numerics.linalg import diagonal, solve_positive

ROUNDS = 8
ROUNDS_ON_THE_WAY = 2  # before the next factor is started
RIDGE = 0.1  # settles the periods and units that have too few cells


def fit_incomplete(x: Array, r: int) -> tuple[Array, Array]:
    """Return r factors f with f'f / n = I, and loadings L with L'L diagonal."""
    *_, (f, loadings) = _one_by_one(x, [ROUNDS_ON_THE_WAY] * (r - 1) + [ROUNDS])
    root_n = np.sqrt(x.shape[-2])
    f, triangle = np.linalg.qr(np.nan_to_num(f))
    loadings = loadings @ transpose(triangle) / root_n
    rotation = np.linalg.eigh(np.nan_to_num(cross(loadings, loadings)))[1][..., ::-1]
    rotation = rotation * np.where((loadings @ rotation).sum(axis=-2, keepdims=True) < 0, -1, 1)
    return root_n * f @ rotation, loadings @ rotation


def nested_fits(x: Array, most: int) -> Iterator[tuple[Array, Array]]:
    """Yield factors and loadings, in any rotation, for 1 to `most` factors."""
    return _one_by_one(x, [ROUNDS] * most)


def _one_by_one(x: Array, rounds: list[int]) -> Iterator[tuple[Array, Array]]:
    """
    Start each factor from what the earlier ones leave, and then refit them all.

    Started together from zeros in the missing cells, the second factor would be a copy of the
    first on the periods that late units lack, and those units' common part would be lost there.
    """
    seen = observed_cells(x)
    x, weights = zero_filled(x, seen), seen.astype(float)
    variance = (inner(x, x) / weights.sum(axis=(-2, -1)))[..., None]  # keeps the ridge scale-free
    f, loadings = x[..., :0], transpose(x)[..., :0]
    for count in rounds:
        left = less_common(x, f, loadings) * weights if f.shape[-1] else x
        f = np.concatenate([f, _leading_series(left)], axis=-1)
        for _ in range(count):
            f /= root_mean_square(f)
            loadings = _ridge(transpose(weights), f, cross(x, f), RIDGE)
            f = _ridge(weights, loadings, x @ loadings, RIDGE * variance)
        f /= root_mean_square(f)
        loadings = _ridge(transpose(weights), f, cross(x, f), RIDGE)
        yield f, loadings


def _leading_series(x: Array) -> Array:
    """Return roughly the first principal component, from a high power of the cross products."""
    power = small_gram(x)
    for _ in range(4):
        power /= diagonal(power).sum(axis=-1)[..., None, None]
        power = power @ power
    strongest = diagonal(power).argmax(axis=-1)[..., None, None]
    vector = np.take_along_axis(power, strongest, axis=-1)
    return np.asarray(x @ vector if x.shape[-1] <= x.shape[-2] else vector)


def _ridge(weights: Array, regressors: Array, right: Array, ridge: Array | float) -> Array:
    """Solve (A' W_i A + ridge I) b_i = right_i for every row W_i of the weights at once."""
    r = regressors.shape[-1]
    pairs = [(i, j) for i in range(r) for j in range(i, r)]
    products = np.stack([regressors[..., i] * regressors[..., j] for i, j in pairs])
    if weights.ndim == 2:  # one matrix product serves all draws
        sums = products.reshape(-1, weights.shape[1]) @ weights.T
        sums = sums.reshape(*products.shape[:-1], -1)
    else:
        sums = (weights @ products[..., None])[..., 0]
    upper = dict(zip(pairs, sums, strict=True))
    for i in range(r):
        upper[i, i] += ridge
    return np.stack(solve_positive(upper, list(np.moveaxis(right, -1, 0))), axis=-1)
