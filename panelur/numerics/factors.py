"""Principal components and the criteria for their number. The work is in min(T, N) dimensions."""

import numpy as np

from panelur.numerics.arrays import Array, cross, dot, per_unit, root_mean_square, transpose
from panelur.numerics.eigen import largest_eigenpairs

CRITERIA = ("IC1", "IC2", "IC3", "BIC3", "ER")


def unit_scaled(x: Array) -> Array:
    """Divide each unit by its root mean square."""
    scaled: Array = x / root_mean_square(x)
    return scaled


def small_gram(x: Array) -> Array:
    """Return x'x or xx', whichever is smaller. They share their non-zero eigenvalues."""
    return cross(x, x) if x.shape[-1] <= x.shape[-2] else x @ transpose(x)


def principal_axes(x: Array, r: int, gram: Array | None = None) -> tuple[Array, Array]:
    """Return the r largest eigenvalues of x'x (`gram`, if at hand) and their axes (..., N, r)."""
    *batch, n, n_units = x.shape
    if r == 0:
        return np.zeros((*batch, 0)), np.zeros((*batch, n_units, 0))
    values, vectors = largest_eigenpairs(small_gram(x) if gram is None else gram, r)
    if n_units > n:
        vectors = cross(x, vectors) / per_unit(np.sqrt(values))
    return values, vectors * np.where(vectors.sum(axis=-2, keepdims=True) < 0, -1.0, 1.0)


def less_common(x: Array, f: Array, loadings: Array) -> Array:
    """Return x - f L', laid out in memory as x is."""
    if f.shape[-1] == 0:
        return x.copy(order="K")
    # matmul has no fast path for an inner dimension of one
    common = f * transpose(loadings) if f.shape[-1] == 1 else f @ transpose(loadings)
    return np.asarray(np.subtract(x, common, out=np.empty_like(x)))


def project_out(x: Array, axes: Array) -> Array:
    """Return x (I - VV') for orthonormal axes V."""
    return less_common(x, x @ axes, axes) if axes.shape[-1] else x


def eigenvalues(x: Array) -> Array:
    """Return the min(T, N) eigenvalues of x'x / (N T), largest first."""
    values = np.linalg.eigvalsh(small_gram(x))[..., ::-1] / (x.shape[-2] * x.shape[-1])
    return np.asarray(np.maximum(values, 1e-14 * values[..., :1]))


def default_max_factors(size: int) -> int:
    """Return the usual cap on the number of factors; `size` is the smaller of N and T - 1."""
    return min(8, size // 3)


def criteria_of(mu: Array, n: int, n_units: int, most: int, cells: int) -> dict[str, Array]:
    """Return Bai and Ng's (2002) criteria and the eigenvalue ratio for k = 0..most factors."""
    m, c = min(n, n_units), (n + n_units) / cells
    k = np.arange(most + 1)
    left = np.cumsum(mu[..., ::-1], axis=-1)[..., ::-1][..., : most + 1]
    mock = left[..., :1] / np.log(max(m, 2))
    bic_penalty = k * left[..., -1:] * (n_units + n - k) * np.log(cells) / cells
    return {
        "IC1": np.log(left) + k * c * np.log(1 / c),
        "IC2": np.log(left) + k * c * np.log(m),
        "IC3": np.log(left) + k * np.log(m) / m,
        "BIC3": left + bic_penalty,
        "ER": np.concatenate([mock, mu[..., :most]], axis=-1) / mu[..., : most + 1],
    }


def best_count(criteria: dict[str, Array], name: str) -> Array:
    """Return the number of factors that a criterion prefers; ties go to the smaller."""
    return np.asarray((np.argmax if name == "ER" else np.argmin)(criteria[name], axis=-1))


def compressed(x: Array) -> Array:
    """Return a square matrix with the same cross products as the tall matrix x."""
    scale = per_unit(np.sqrt(dot(x, x)))
    values, vectors = np.linalg.eigh(cross(x, x) / (scale * transpose(scale)))
    return np.asarray(np.sqrt(np.maximum(values, 0))[..., None] * transpose(vectors) * scale)
