"""P-values for many left-tailed unit tests at once, counted without keeping the draws."""

import numpy as np

from panelur.inference.pvalues import at_least
from panelur.numerics.arrays import Array


def count_extreme(observed: Array, draws: Array) -> Array:
    """
    Count a batch (B, N) of unit t-ratios against the observed ones. Counts of batches add up.

    The rows are: the usable draws, those at least as extreme as the unit's own t-ratio, and
    those in which that holds for the most extreme of the unit and all less significant units.
    """
    order = np.argsort(observed, kind="stable")
    smallest = np.empty_like(draws)
    smallest[:, order[::-1]] = np.fmin.accumulate(draws[:, order[::-1]], axis=1)
    usable = ~np.isnan(draws)
    marks = [usable, at_least(-draws, -observed), at_least(-smallest, -observed) & usable]
    return np.array([mark.sum(axis=0) for mark in marks])


def unit_pvalues(observed: Array, counts: Array) -> tuple[Array, Array]:
    """Return each unit's p-value, and the same adjusted by Romano and Wolf's step-down."""
    own, joint = (1 + counts[1:]) / (1 + counts[0])
    order = np.argsort(observed, kind="stable")
    joint[order] = np.maximum.accumulate(joint[order])
    return own, joint
