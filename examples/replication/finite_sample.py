"""The t-ratio's law at a given T. Workers can load a cached function only from a module."""

from functools import cache

import numpy as np

from panelur.numerics.adf import adf_at
from panelur.numerics.deterministic import Deterministic
from panelur.simulation import Process


@cache
def finite_sample_ratios(n_periods, trend, lags):
    walks = Process(100_000, n_periods).sample(0)
    return np.sort(adf_at(walks, lags, Deterministic(trend)).t)
