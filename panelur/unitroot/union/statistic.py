"""The one statistic of every row: forward and reversed ADF t-ratios, and their union."""

import numpy as np

from panelur.numerics.adf import both_directions
from panelur.numerics.arrays import Array
from panelur.numerics.deterministic import Deterministic


def ratios(series: Array, orders: Array, terms: Deterministic) -> Array:
    """
    Return each series' ADF t-ratio, and the larger of that and its time-reversed twin: (2, ..., N).

    The second has more power when a series starts near its mean, and the first when it starts far
    away.
    """
    forward, backward = both_directions(series, orders, terms)
    return np.stack([forward, np.fmax(forward, backward)])  # one way alone may be singular


def stronger(observed: Array, draws: Array) -> tuple[Array, Array]:
    """
    Take the more extreme of the two ratios, on the data (2, M) and in the draws (2, B, M).

    Each is judged by its mean and standard deviation over the data and the draws together. The
    result is put on the scale of the first, so that it reads as an ADF t-ratio.
    """
    together = np.concatenate([observed[:, None], draws], axis=1)
    mean, sd = np.nanmean(together, axis=1), np.nanstd(together, axis=1)
    forward, larger = together
    combined = np.fmin(forward, mean[0] + sd[0] * (larger - mean[1]) / sd[1])
    return combined[0], combined[1:]
