"""Seeing the null draws of a test from outside, as a user's subclass would."""

from typing import ClassVar

import numpy as np

import panelur


class LastLevel(panelur.PanelTest):
    """A test that is as plain as can be, to look at the default draws."""

    statistics: ClassVar = {"last": panelur.Statistic(tail="left")}
    vectorized = True

    def compute(self, y):
        return {"last": y[..., -1, :].sum(axis=-1)}


def fit_and_draws(test, y, inference="bootstrap", reps=99, **options):
    """Return the results of a vectorized test, and the panels (reps, T, N) that it drew."""
    batches = []

    class Recording(test):
        def compute(self, y):
            if y.ndim == 3:
                batches.append(y.copy())
            return super().compute(y)

    res = Recording(y, **options).fit(inference, reps=reps)
    return res, np.concatenate(batches)


def draws_of(test, y, inference="bootstrap", reps=99, **options):
    return fit_and_draws(test, y, inference, reps, **options)[1]
