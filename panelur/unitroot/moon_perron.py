"""Moon and Perron's bias-corrected pooled tests on defactored data."""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from panelur.base.factors import FactorTest
from panelur.base.fitting import Report
from panelur.base.statistic import Computed, Statistic
from panelur.distributions.laws import NORMAL
from panelur.errors import check_choice
from panelur.inference.nulls import Null, defactored_sieve
from panelur.numerics.arrays import Array, difference, inner
from panelur.numerics.factors import principal_axes, project_out
from panelur.numerics.longrun import bartlett, quadratic_spectral
from panelur.numerics.pooled import Pooled, pooled
from panelur.unitroot.validity import validity_blocks


class MoonPerronTest(FactorTest):
    """
    Moon and Perron's pooled unit root tests, with the common factors projected out.

    Parameters
    ----------
    endog, trend, lags, missing
        See :class:`PanelModel`. The panel must be balanced; N may exceed T. `lags` is the order
        of the bootstrap's filter and, with the Bartlett kernel, the bandwidth.
    n_factors : int or "auto"
        "auto" minimises BIC3 on the standardised differences. Zero is allowed.
    kernel : {"qs", "bartlett"}
        The long-run variance estimate: quadratic spectral, prewhitened and with an automatic
        bandwidth, or Bartlett.

    References
    ----------
    Moon, H. R. and Perron, B. (2004). Testing for a unit root in panels with dynamic factors.
    Journal of Econometrics 122.

    Examples
    --------
    >>> import panelur
    >>> data = panelur.datasets.load_oecd().set_index(["country", "year"])
    >>> round(panelur.MoonPerronTest.from_formula("log(rer)", data, n_factors=1).fit().statistic, 3)
    -1.956
    """

    statistics: ClassVar = {"t_b": Statistic("left", NORMAL), "t_a": Statistic("left", NORMAL)}
    vectorized = True
    _title = "Defactored Pooled Unit Root Tests (Moon and Perron)"
    _if_rejected = FactorTest._IF_DEFACTORED_REJECTED

    def __init__(
        self,
        endog: Any,
        *,
        trend: str = "c",
        lags: int | None = None,
        missing: str = "raise",
        n_factors: int | str = "auto",
        kernel: str = "qs",
        **unknown: Any,
    ) -> None:
        self.kernel = check_choice("kernel", kernel, ("qs", "bartlett"))
        super().__init__(
            endog, trend=trend, lags=lags, missing=missing, n_factors=n_factors, **unknown
        )

    def compute(self, y: Array) -> Computed:
        """Compute the statistics of panels of shape (..., T, N)."""
        fit = self._regression(y)
        e = fit.residuals()
        n, n_units = e.shape[-2:]
        axes = principal_axes(e, self.n_factors)[1]
        u, x = project_out(e, axes), project_out(fit.levels, axes)
        long_run = quadratic_spectral(u) if self.kernel == "qs" else bartlett(u, self.lags)
        sigma2 = inner(u, u) / (n * n_units)
        omega2, phi4 = long_run.mean(axis=-1), (long_run**2).mean(axis=-1)
        bias, k_a, k_b = (omega2 - sigma2) / 2, 2.0, 1.0
        if self._terms.has_trend:
            bias, k_a, k_b = -sigma2 / 2, 15 / 4, 4.0
        a, b = inner(x, fit.changes) - n_units * n * bias, inner(x, x)
        statistics = {
            "t_b": a / np.sqrt(b) * np.sqrt(k_b * omega2 / phi4),
            "t_a": np.sqrt(n_units) * n * a / b / np.sqrt(k_a * phi4 / omega2**2),
        }
        return Computed(statistics, long_run)

    def _regression(self, y: Array) -> Pooled:
        if self._terms.has_trend:
            y = self._terms.remove(y)
        elif self._terms.has_constant:
            y = y - y[..., :1, :]
        return pooled(y[..., :-1, :], difference(y))

    def _most_factors(self) -> int:
        return min(self.panel.n_entities - 1, self.panel.n_periods - 4)

    def _periods_needed(self, lags: int, dof: int) -> int:
        return max(super()._periods_needed(lags, dof), 5)

    def _prepare(self) -> None:
        super()._prepare()
        e = self._regression(self.panel.values).residuals()
        self._refuse_spanned(e, project_out(e, principal_axes(e, self.n_factors)[1]))

    def _null(self, inference: str) -> Null:
        # Only here does the usual sieve fail badly; elsewhere this one is too conservative.
        if inference == "bootstrap" and self._terms.has_trend and self.n_factors:
            return defactored_sieve(self.panel.values, self._orders, self._terms, self.n_factors)
        return super()._null(inference)

    def _specification(self) -> dict[str, str]:
        return super()._specification() | {"Kernel": self.kernel}

    def _asymptotic_faults(self) -> Iterator[str]:
        if self._terms.has_trend and self.panel.n_periods < 20 * self.panel.n_entities:
            yield "with a trend both statistics over-reject badly (30-73% at N = 20, T = 58)"
        else:
            yield "t_a rejects a true null about twice too often"

    def _bootstrap_faults(self) -> Iterator[str]:
        if self._terms.has_trend:
            yield (
                "with a trend, up to 9% of true nulls are rejected if the errors are a negative "
                "moving average or N exceeds T"
            )

    def _describe(self, details: Array, report: Report) -> None:
        report.units = {"long_run_variance": details}
        report.extra = {
            "n_factors": self.n_factors,
            "_remarks": validity_blocks(report.tests.index),
        }
