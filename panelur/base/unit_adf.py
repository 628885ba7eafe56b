"""The base of the tests that are built on each unit's ADF regression."""

from typing import Any

import numpy as np

from panelur.base.fitting import Report
from panelur.base.test import PanelTest
from panelur.numerics.adf import ADF, adf
from panelur.numerics.arrays import Array

CONVENTIONS = ("default", "stata")
INDEPENDENCE = "the law assumes independent units, and fails under a common factor"


class UnitADFTest(PanelTest):
    """A test whose lags may be chosen for each unit, again in every draw."""

    vectorized = True
    _lag_kind = "selected"

    def __init__(
        self,
        endog: Any,
        *,
        trend: str = "c",
        lags: int | str | None = None,
        missing: str = "raise",
        max_lags: int | None = None,
        **unknown: Any,
    ) -> None:
        self._max_lags = max_lags
        super().__init__(endog, trend=trend, lags=lags, missing=missing, **unknown)

    def _adf(self, y: Array) -> ADF:
        return adf(y, self._rule.choose(y, self._terms), self._terms)

    def _describe_units(self, fit: ADF, asymptotic: Array | None, report: Report) -> None:
        """Tabulate each unit's t-ratio, with its p-values."""
        report.units = {"t": fit.t}
        if report.pvalues is not None:
            report.units["pvalue"] = report.pvalues[0]
        elif asymptotic is None:
            report.units["pvalue"] = np.full(len(fit.t), np.nan)
            report.notes.append("The units' p-values are NaN: they need draws.")
        else:
            report.units["pvalue"] = asymptotic
        if asymptotic is not None:
            report.units["pvalue_asymptotic"] = asymptotic
        report.units |= {"rho": 1 + fit.slope, "lags": fit.lags, "nobs": fit.nobs}
