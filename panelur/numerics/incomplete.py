"""Principal components of differences (..., n, N) with missing cells, by alternating fits."""

from collections.abc import Iterator

import numpy as np

from panelur.numerics.arrays import (
    Array,
    cross,
    dot,
    inner,
    observed_cells,
    per_unit,
    transpose,
    zero_filled,
)
from panelur.numerics.factors import less_common, principal_axes
from panelur.numerics.linalg import solve_positive, solve_vector

ROUNDS = 8
RIDGE = 0.1  # settles the periods and units that have too few cells


class _Cells:
    """The observed cells of x, to which factors and loadings are fitted in turn."""

    def __init__(self, x: Array) -> None:
        seen = observed_cells(x)
        self.x, self.weights = zero_filled(x, seen), seen.astype(float)
        count = self.weights.sum(axis=(-2, -1))
        self.variance = (inner(self.x, self.x) / count)[..., None]  # keeps the ridge scale-free

    def start(self, r: int, left: Array | None = None) -> Array:
        """Return the principal components of x, or of what is left of it, with zeros for gaps."""
        x = self.x if left is None else left * self.weights
        return np.asarray(x @ principal_axes(x, r)[1])

    def alternate(self, f: Array) -> tuple[Array, Array]:
        for _ in range(ROUNDS):
            f, loadings = self._with_loadings(f)
            f = ridge_fit(self.weights, loadings, self.x @ loadings, RIDGE * self.variance)
        return self._with_loadings(f)

    def _with_loadings(self, f: Array) -> tuple[Array, Array]:
        f = f / np.sqrt(per_unit(dot(f, f)) / f.shape[-2])
        return f, ridge_fit(transpose(self.weights), f, cross(self.x, f), RIDGE)


def fit_incomplete(x: Array, r: int, one_by_one: bool = False) -> tuple[Array, Array]:
    """
    Return r factors f with f'f / n = I, and loadings L with L'L diagonal.

    A spare factor that starts from zeros in the missing cells becomes a copy of a real one on the
    periods that late units lack. That fits the observed cells, but not the others. Where those
    matter, `one_by_one` starts each factor from what the earlier ones leave.
    """
    cells = _Cells(x)
    f, loadings = cells.alternate(cells.start(1 if one_by_one else r))
    while f.shape[-1] < r:
        further = cells.start(1, less_common(cells.x, f, loadings))
        f, loadings = cells.alternate(np.concatenate([f, further], axis=-1))
    root_n = np.sqrt(x.shape[-2])
    f, triangle = np.linalg.qr(np.nan_to_num(f))
    loadings = loadings @ transpose(triangle) / root_n
    rotation = np.linalg.eigh(np.nan_to_num(cross(loadings, loadings)))[1][..., ::-1]
    rotation = rotation * np.where((loadings @ rotation).sum(axis=-2, keepdims=True) < 0, -1, 1)
    return root_n * f @ rotation, loadings @ rotation


def nested_fits(x: Array, most: int) -> Iterator[tuple[Array, Array]]:
    """Yield factors and loadings, in any rotation, for 1 to `most` factors."""
    cells = _Cells(x)
    start = cells.start(most)
    return (cells.alternate(start[..., :r]) for r in range(1, most + 1))


def ridge_fit(weights: Array, regressors: Array, right: Array, ridge: Array | float) -> Array:
    """Solve (A' W_i A + ridge I) b_i = right_i for every row W_i of the weights at once."""
    r = regressors.shape[-1]
    if regressors.ndim == 2:  # one panel has too few systems for eliminating over arrays to pay
        outer = (regressors[:, :, None] * regressors[:, None, :]).reshape(-1, r * r)
        return solve_vector((weights @ outer).reshape(-1, r, r) + ridge * np.eye(r), right)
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
