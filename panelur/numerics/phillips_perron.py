"""Phillips and Perron's t-ratio, which corrects the Dickey-Fuller ratio instead of adding lags."""

import numpy as np

from panelur.numerics.adf import ADF, adf_at, adf_residuals, unit_by_unit
from panelur.numerics.arrays import Array
from panelur.numerics.deterministic import Deterministic
from panelur.numerics.longrun import bartlett


def phillips_perron(y: Array, bandwidths: Array, terms: Deterministic) -> tuple[ADF, Array]:
    """Return each unit's Dickey-Fuller regression, with its bandwidth as `lags`, and its Z_t."""
    fit = adf_at(y, 0, terms)
    u = adf_residuals(y, fit.lags, terms)
    (long_run,) = unit_by_unit(u, bandwidths, lambda u, bandwidth: [bartlett(u, bandwidth)])
    short_run = fit.rss / fit.nobs
    correction = (long_run - short_run) * fit.nobs / (2 * np.sqrt(long_run * fit.sxx))
    return fit._replace(lags=bandwidths), np.sqrt(short_run / long_run) * fit.t - correction
