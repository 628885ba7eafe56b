"""The decomposition of a panel into common factors and idiosyncratic parts."""

from typing import NamedTuple

import numpy as np

from panelur.numerics.arrays import Array, cumulate, per_unit
from panelur.numerics.deterministic import Deterministic
from panelur.numerics.factors import principal_axes, project_out, unit_scaled


class Components(NamedTuple):
    x: Array  # (..., T - 1, N) differences
    z: Array  # their idiosyncratic part
    loadings: Array  # (..., N, r)
    factors: Array  # (..., T, r), cumulated from zero
    idiosyncratic: Array  # (..., T, N), likewise


def decompose(y: Array, terms: Deterministic, n_factors: int, standardize: bool) -> Components:
    """Take principal components of the differences, with f'f / n = I, and cumulate."""
    x = terms.changes(y)
    if standardize:
        x = unit_scaled(x)
    values, axes = principal_axes(x, n_factors)
    size = per_unit(np.sqrt(values / x.shape[-2]))
    z = project_out(x, axes)
    return Components(x, z, axes * size, cumulate(x @ axes / size), cumulate(z))
