"""Pesaran's CIPS: ADF regressions augmented with the means across units."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from panelur.base.fitting import Report
from panelur.base.statistic import Computed, Statistic
from panelur.base.unit_adf import UnitADFTest
from panelur.base.unit_tests import UnitTestResults
from panelur.distributions.laws import CriticalValues
from panelur.distributions.tables import CIPS_RANGE, cips_critical_values
from panelur.errors import PanelError
from panelur.inference.nulls import Null, completed_sieve
from panelur.numerics.adf import ADF, adf_at, by_order
from panelur.numerics.arrays import Array, difference, is_ragged
from panelur.numerics.regression import complete_rows, lagged

TRUNCATION = {"n": (-6.12, 4.16), "c": (-6.19, 2.61), "ct": (-6.42, 1.70)}


class CIPSTest(UnitADFTest):
    """
    Pesaran's cross-sectionally augmented IPS test, which allows for one common factor.

    Parameters
    ----------
    endog, trend, lags, missing
        See :class:`PanelModel`. Each unit may have its own span.
    max_lags : int, optional
        The largest order that "aic" or "bic" may choose. They score the plain ADF regression.

    References
    ----------
    Pesaran, M. H. (2007). A simple panel unit root test in the presence of cross-section
    dependence. Journal of Applied Econometrics 22.

    Examples
    --------
    >>> import panelur
    >>> data = panelur.datasets.load_oecd().set_index(["country", "year"])
    >>> round(panelur.CIPSTest.from_formula("log(rer)", data, lags=1).fit().statistic, 3)
    -2.012
    """

    statistics: ClassVar = {"CIPS": Statistic("left"), "CIPS_truncated": Statistic("left")}
    _title = "Cross-Sectionally Augmented IPS Test (Pesaran)"
    _if_rejected = UnitADFTest._IF_DEFACTORED_REJECTED
    _results_class: type[UnitTestResults] = UnitTestResults
    _ragged = True
    _min_units = 2

    def compute(self, y: Array) -> Computed:
        """Compute the statistics of panels of shape (..., T, N)."""
        orders = self._rule.choose(y, self._terms)
        fit = ADF(*by_order(orders, lambda p: adf_at(y, p, self._terms, self._means(y, p))))
        t = fit.t
        truncated = np.clip(t, *TRUNCATION[self.trend])
        statistics = {"CIPS": t.mean(axis=-1), "CIPS_truncated": truncated.mean(axis=-1)}
        return Computed(statistics, fit, unit_ratios=t)

    def _means(self, y: Array, lags: int) -> list[Array]:
        """Return the means of y_{t-1}, dy_t and its lags, over the units with a complete row."""
        if is_ragged(y):
            x = difference(y)
            rows = complete_rows(x, lags)
            count = np.maximum(rows.sum(axis=-1, keepdims=True), 1)
            columns = [y[..., lags:-1, :], *lagged(x, lags)]
            means = [np.where(rows, c, 0.0).sum(axis=-1, keepdims=True) / count for c in columns]
        else:
            mean = y.mean(axis=-1, keepdims=True)
            means = [mean[..., lags:-1, :], *lagged(difference(mean), lags)]
        return [self._terms.remove(mean) for mean in means]

    def _periods_needed(self, lags: int, dof: int) -> int:
        return super()._periods_needed(lags, dof) + lags + 2

    def _prepare(self) -> None:
        super()._prepare()
        y = self.panel.values
        if np.ptp(np.nansum(y, axis=1)) <= 1e-9 * np.nanmax(np.abs(difference(y))):
            raise PanelError(
                f"The mean of {self.panel.name!r} across units never changes, so CIPSTest has "
                "nothing to augment with. Do not demean the data: the test allows for the factor."
            )

    @property
    def _rows(self) -> float:
        return float((self.panel._lengths - self._orders - 1).mean())

    def _null(self, inference: str) -> Null:
        if inference == "bootstrap" and not self.panel.balanced:
            return completed_sieve(self.panel.values, self._orders, self._terms)
        return super()._null(inference)

    def _law(self, name: str) -> CriticalValues:
        return cips_critical_values(name, self.trend, self.panel.n_entities, self._rows)

    def _assumption_notes(self) -> Iterator[str]:
        yield from super()._assumption_notes()
        if not self.panel.balanced:
            yield (
                "In an unbalanced panel the means jump as units enter and leave, so CIPS depends "
                "on the units' levels. The published critical values are read at the mean length."
            )

    def _describe(self, details: ADF, report: Report) -> None:
        self._describe_units(details, None, report)
        least, most = CIPS_RANGE
        if not all(least <= size <= most for size in (self.panel.n_entities, self._rows)):
            report.notes.append(
                f"The table of critical values covers N and T from {least} to {most}, so "
                "asymptotic inference takes its nearest entry. Draws do not need the table."
            )
