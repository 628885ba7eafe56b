"""Limit laws of Dickey-Fuller t-ratios, vectorised. No p-value is exactly 0 or 1."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import scipy
from numpy.polynomial.polynomial import polyval

from panelur.numerics.arrays import Array

# MacKinnon (1994), by trend and number of I(1) variables: the lowest t, the t where the two
# polynomials meet, the highest t, and the polynomials that give the probit of the p-value.
_SURFACES = {
    "n": ((-19.04, -1.04, 4.0, (0.6344, 1.2378, 0.032496), (0.4797, 0.93557, -0.06999, 0.033066)),),
    "c": (
        (-18.83, -1.61, 2.74, (2.1659, 1.4412, 0.038269), (1.7339, 0.93202, -0.12745, -0.010368)),
        (-18.86, -2.62, 0.92, (2.92, 1.5012, 0.039796), (2.1945, 0.64695, -0.29198, -0.042377)),
        (-23.48, -3.13, 0.55, (3.4699, 1.4856, 0.03164), (2.5893, 0.45168, -0.36529, -0.050074)),
        (-28.07, -3.47, 0.61, (3.9673, 1.4777, 0.026315), (3.0387, 0.45452, -0.33666, -0.041921)),
        (-25.96, -3.78, 0.79, (4.5509, 1.5338, 0.029545), (3.5049, 0.52098, -0.29158, -0.033468)),
        (-23.27, -3.93, 1.0, (5.1399, 1.6036, 0.034445), (3.9489, 0.58933, -0.25359, -0.02721)),
    ),
    "ct": (
        (-16.18, -2.89, 0.7, (3.2512, 1.6047, 0.049588), (2.5261, 0.61654, -0.37956, -0.060285)),
        (-21.15, -3.19, 0.63, (3.6646, 1.5419, 0.036448), (2.85, 0.5272, -0.36622, -0.051695)),
        (-25.37, -3.5, 0.71, (4.0983, 1.5173, 0.029898), (3.221, 0.5255, -0.32685, -0.041501)),
        (-26.63, -3.65, 0.93, (4.5844, 1.5338, 0.028796), (3.652, 0.59758, -0.27483, -0.032081)),
        (-26.53, -3.8, 1.19, (5.0722, 1.5634, 0.029472), (4.0712, 0.66428, -0.23464, -0.02546)),
        (-26.18, -4.36, 1.42, (5.53, 1.5914, 0.030392), (4.4735, 0.71757, -0.20681, -0.021196)),
    ),
}
MAX_VARIABLES = 6

# Mean and standard deviation of the t-ratio on a random walk of T periods, each as a + b / T.
_MOMENTS = {
    "n": ((-0.423, 0.7), (0.981, 0.6)),
    "c": ((-1.533, 0.35), (0.840, 1.7)),
    "ct": ((-2.181, 0.3), (0.750, 2.5)),
}


def dickey_fuller_moments(trend: str, n_periods: float = np.inf) -> tuple[float, float]:
    """Return the null mean and variance of the t-ratio."""
    mean, sd = (a + b / n_periods for a, b in _MOMENTS[trend])
    return mean, sd**2


@dataclass(frozen=True)
class DickeyFuller:
    """
    MacKinnon's (1994) asymptotic law; with several variables, that of a residual-based test.

    A t-ratio outside the range of the approximation gets the p-value of the nearer end.
    """

    trend: str
    n_variables: int = 1

    @property
    def support(self) -> tuple[float, float]:
        lowest, _, highest, _, _ = _SURFACES[self.trend][self.n_variables - 1]
        return lowest, highest

    def probit(self, t: Any) -> Array:
        """Return the normal quantile of the p-value."""
        lowest, join, highest, small, large = _SURFACES[self.trend][self.n_variables - 1]
        t = np.clip(t, lowest, highest)
        return np.asarray(np.where(t <= join, polyval(t, small), polyval(t, large)))

    def cdf(self, t: Any) -> Any:
        return scipy.special.ndtr(self.probit(t))

    def saturating_cdf(self, t: Array) -> Array:
        """Return the p-value as statsmodels does: past the highest t it goes to exactly 1."""
        *_, highest, _, large = _SURFACES[self.trend][self.n_variables - 1]
        beyond = scipy.special.ndtr(polyval(t, large)) if self.trend == "n" else 1.0
        return np.where(t > highest, beyond, self.cdf(t))

    def sf(self, t: Any) -> Any:
        return scipy.special.ndtr(-self.probit(t))

    def ppf(self, q: Any) -> Any:
        grid = np.linspace(*self.support, 20_001)
        return np.interp(scipy.special.ndtri(q), np.maximum.accumulate(self.probit(grid)), grid)

    def isf(self, q: Any) -> Any:
        return self.ppf(1 - q)

    def stats(self) -> tuple[float, float]:
        return dickey_fuller_moments(self.trend)


_BRIDGE_START, _BRIDGE_END, _BRIDGE_STEP = 0.15, 12.0, 0.005


def bridge_cdf(t: Any) -> Array:
    """
    Return the p-value of a Dickey-Fuller t-ratio, without terms, on a Brownian bridge.

    The limit is -1 / (2 sqrt(W)), with W the Cramer-von Mises variable.
    """
    size = -np.asarray(t, dtype=float)
    place = (np.fmin(np.fmax(size, _BRIDGE_START), _BRIDGE_END) - _BRIDGE_START) / _BRIDGE_STEP
    i = place.astype(np.intp)
    u = place - i
    a, b, c, d = (_log_bridge_table()[i + j] for j in range(4))
    # The cubic through the four nearest nodes is good to 1e-8, and far faster than the series.
    log_p = (u + 1) * (u - 2) * (b * (u - 1) - c * u) / 2
    log_p += u * (u - 1) * (d * (u + 1) - a * (u - 2)) / 6
    return np.where(np.isnan(size), np.nan, np.minimum(np.exp(log_p), 1 - 1e-15))


@cache
def _log_bridge_table() -> Array:
    """Evaluate Anderson and Darling's (1952) series, from one step before the start."""
    size = np.arange(_BRIDGE_START - _BRIDGE_STEP, _BRIDGE_END + 3 * _BRIDGE_STEP, _BRIDGE_STEP)
    j = np.arange(20)[:, None]
    q = (4 * j + 1) ** 2 * size**2 / 4
    bessel = np.zeros_like(q)
    matters = q < q[0] + 20
    bessel[matters] = scipy.special.kv(0.25, q[matters])
    terms = scipy.special.binom(2 * j, j) / 4.0**j * np.sqrt(4 * j + 1) * np.exp(-q) * bessel
    return np.asarray(np.log(2 * size / np.pi * terms.sum(axis=0)))
