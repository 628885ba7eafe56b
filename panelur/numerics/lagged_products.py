"""
The cross products of a series' own lags, from one lag's products with the rest.

Lagging two columns once more only moves their rows back by one, so their product changes by what
enters at the start of each run of rows and what leaves at its end.
"""

from collections.abc import Sequence

import numpy as np

from panelur.numerics.arrays import Array, dot, observed_cells, zero_filled
from panelur.numerics.regression import lagged, on_rows


def products_with_lags(others: Sequence[Array], x: Array, lags: int, rows: Array | None) -> Array:
    """Return the products (k, k, ..., N) of the columns [*others, x_t, ..., x_{t-lags}]."""
    n, first = x.shape[-2] - lags, len(others)
    if rows is not None:
        x = zero_filled(x, observed_cells(x))
    columns = [*(on_rows(column, rows) for column in others), *lagged(x, lags)]
    columns[first] = on_rows(columns[first], rows)
    products = np.empty((len(columns), len(columns), *x[..., 0, :].shape))
    for i in range(first + 1):  # one side on its rows is enough
        for j in range(i, len(columns)):
            products[i, j] = products[j, i] = dot(columns[i], columns[j])
    if rows is None:
        signs = np.array([[1.0], [-1.0]])
        at_edges = np.stack([x[..., lags - 1 - j :: n, :][..., :2, :] for j in range(lags)])
    else:
        (edges, signs), units = _edges(rows), np.arange(x.shape[-1])
        at_edges = np.stack([x[..., edges + lags - j, units] for j in range(lags)])
    for j in range(lags):
        i = first + j
        moved = products[i, i:-1] + dot(signs * at_edges[j], at_edges[j:])
        products[i + 1, i + 1 :] = products[i + 1 :, i + 1] = moved
    return products


def _edges(rows: Array) -> tuple[Array, Array]:
    """Return the row before each run (sign 1) and its last row (-1), padded with a sign of 0."""
    changes = np.diff(rows.astype(np.int8), axis=0, prepend=0, append=0)
    most = np.count_nonzero(changes, axis=0).max()
    places = np.argsort(changes == 0, axis=0, kind="stable")[:most]
    return places - 1, np.take_along_axis(changes, places, axis=0).astype(float)
