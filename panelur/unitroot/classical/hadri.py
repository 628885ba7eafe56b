"""Hadri's panel version of the KPSS stationarity test."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from panelur.base import assumptions
from panelur.base.fitting import Report
from panelur.base.statistic import Computed, Statistic
from panelur.base.test import PanelTest
from panelur.distributions.laws import NORMAL
from panelur.inference.nulls import Gaussian, Null, stationary_sieve
from panelur.numerics.arrays import Array, cumulate, dot
from panelur.numerics.longrun import bartlett

MOMENTS = {"c": (1 / 6, 1 / 45), "ct": (1 / 15, 11 / 6300)}


class HadriTest(PanelTest):
    """
    Hadri's test of the null that every unit is stationary.

    The bootstrap draws stationary AR(1) series, so it loses its level if the units have richer
    dynamics or roots very near one.

    Parameters
    ----------
    endog, trend, missing
        See :class:`PanelModel`. The panel must be balanced. The trend is "c" or "ct".
    lags : int, optional
        The Bartlett bandwidth of the long-run variances; by default floor(4 (T/100)^(1/4)).

    References
    ----------
    Hadri, K. (2000). Testing for stationarity in heterogeneous panel data. Econometrics
    Journal 3.

    Examples
    --------
    >>> import panelur
    >>> data = panelur.datasets.load_oecd().set_index(["country", "year"])
    >>> round(panelur.HadriTest.from_formula("log(rer)", data, lags=0).fit().statistic, 3)
    60.071
    """

    statistics: ClassVar = {"z": Statistic("right", NORMAL)}
    vectorized = True
    null_hypothesis = "Every unit is stationary."
    alternative_hypothesis = "Some units have a unit root."
    _title = "Hadri Stationarity Test"
    _if_rejected = "this is evidence that some units are not stationary, but not that none is"
    _if_not_rejected = "this does not prove that every unit is stationary"
    _trends = ("c", "ct")

    def compute(self, y: Array) -> Computed:
        """Compute the statistic of panels of shape (..., T, N)."""
        n_periods, n_units = y.shape[-2:]
        e = self._terms.remove(y)
        sums = cumulate(e)
        variance = bartlett(e, self.lags) * n_periods / (n_periods - self._terms.size)
        lm = dot(sums, sums) / (n_periods**2 * variance)
        mean, spread = MOMENTS[self.trend]
        return Computed({"z": (lm.mean(axis=-1) - mean) * np.sqrt(n_units / spread)}, lm)

    def _periods_needed(self, lags: int, dof: int) -> int:
        return super()._periods_needed(0, dof) + lags

    def _prepare(self) -> None:
        super()._prepare()
        self._orders = np.zeros_like(self._orders)  # `lags` is a bandwidth: nothing is regressed

    def _lag_description(self) -> str:
        return f"{self.lags} (bandwidth)"

    def _null(self, inference: str) -> Null:
        if inference == "simulation":
            return Gaussian(np.isnan(self.panel.values), integrated=False)
        return stationary_sieve(self.panel.values, self._terms)

    def _moments(self, name: str) -> tuple[float, float]:
        return MOMENTS[self.trend]

    def _assumption_notes(self) -> Iterator[str]:
        return assumptions.omitted_terms(self.panel.values, self._terms)

    def _asymptotic_faults(self) -> Iterator[str]:
        yield "z rejects 60% or more of true nulls if the units are persistent, short or dependent"

    def _bootstrap_faults(self) -> Iterator[str]:
        yield "z rejects 1-8% of true nulls when the units are not AR(1)"

    def _describe(self, details: Array, report: Report) -> None:
        report.units = {"LM": details}
