"""Finding the series in which a common unit root would show."""

import numpy as np

from panelur.numerics.arrays import (
    Array,
    cumulate,
    difference,
    dot,
    row_numbers,
)
from panelur.numerics.deterministic import Deterministic
from panelur.numerics.factors import principal_axes, small_gram

SHIFTED_COPIES = 19


def most_persistent(series: Array, terms: Deterministic) -> Array:
    """Return the combination (..., T) of some series (..., T, r) that wanders most."""
    changes = np.linalg.qr(np.nan_to_num(terms.changes(series)))[0]
    levels = terms.remove_all(cumulate(changes)) * np.sqrt(changes.shape[-2])
    combination = (levels @ principal_axes(levels, 1)[1])[..., 0]
    # The sign is arbitrary. Follow the first series, so that a plot agrees with the data.
    agreement = dot(difference(combination[..., None]), terms.changes(series[..., :1]))
    return np.asarray(combination * np.where(agreement < 0, -1, 1))


def leading_direction(own: Array, terms: Deterministic) -> Array:
    """Return the first principal component (..., T, 1) of the idiosyncratic levels."""
    levels = np.nan_to_num(terms.remove_all(own))
    return np.asarray(levels @ principal_axes(levels, 1)[1])


def has_leading_direction(own: Array, terms: Deterministic) -> bool:
    """
    Tell whether the idiosyncratic levels (T, N) share more than independent series would.

    A weak common trend hides in the differences and shows in the levels. Shifting each unit
    circularly in time keeps its own dynamics, and destroys what the units share.
    """
    levels = np.nan_to_num(terms.remove_all(own))
    n_periods, n_units = levels.shape
    levels = levels[:, np.argsort(dot(levels, levels))]  # so that the units' order cannot matter
    largest = np.linalg.eigvalsh(small_gram(levels))[-1]
    for shifts in np.random.default_rng(0).integers(n_periods, size=(SHIFTED_COPIES, n_units)):
        shifted = np.take_along_axis(levels, (row_numbers(n_periods) + shifts) % n_periods, axis=0)
        gram = small_gram(shifted)
        # The norm bounds the eigenvalues, and costs far less.
        if np.linalg.norm(gram) >= largest and np.linalg.eigvalsh(gram)[-1] >= largest:
            return False
    return True
