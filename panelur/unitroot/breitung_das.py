"""Breitung and Das's pooled OLS and GLS t-ratios for panels with common factors."""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from panelur.base.factors import FactorTest
from panelur.base.fitting import Report
from panelur.base.statistic import Computed, Statistic
from panelur.distributions.laws import NORMAL
from panelur.errors import check_choice
from panelur.numerics.arrays import Array, cross, difference, dot, inner, per_unit, transpose
from panelur.numerics.autoregression import prewhiten
from panelur.numerics.factors import principal_axes, project_out, unit_scaled
from panelur.numerics.linalg import inverse
from panelur.numerics.pooled import Pooled, breitung_transform, pooled
from panelur.unitroot.validity import validity_blocks


class BreitungDasTest(FactorTest):
    """
    Breitung and Das's pooled unit root tests for panels with common factors.

    `t_gls_factor` weights by the inverse of a factor covariance, `t_mp` projects the factors
    out, `t_gls` uses the unrestricted covariance (T > N only), `t_rob` is least squares with
    a robust variance, and `t_ols` ignores the dependence.

    Parameters
    ----------
    endog, trend, lags, missing
        See :class:`PanelModel`. The panel must be balanced; N may exceed T. Lags prewhiten each
        unit.
    n_factors : int or "auto"
        "auto" minimises BIC3 on the standardised differences. Zero is allowed.
    sigma : {"diagonal", "scalar"}
        One idiosyncratic variance for each unit, or one for all, as in the paper's tables.

    References
    ----------
    Breitung, J. and Das, S. (2006). Testing for unit roots in panels with a factor structure.
    Working paper, University of Bonn.

    Examples
    --------
    >>> import panelur
    >>> data = panelur.datasets.load_oecd().set_index(["country", "year"])
    >>> model = panelur.BreitungDasTest.from_formula("log(rer)", data, lags=1, n_factors=1)
    >>> round(model.fit().statistic, 3)
    -2.555
    """

    statistics: ClassVar = {
        name: Statistic("left", NORMAL)
        for name in ("t_gls_factor", "t_mp", "t_gls", "t_rob", "t_ols")
    }
    vectorized = True
    alternative_hypothesis = "The units are stationary, with a common root."
    _title = "Pooled Unit Root Tests with Factors (Breitung and Das)"
    _if_rejected = FactorTest._IF_DEFACTORED_REJECTED

    def __init__(
        self,
        endog: Any,
        *,
        trend: str = "c",
        lags: int | None = None,
        missing: str = "raise",
        n_factors: int | str = "auto",
        sigma: str = "diagonal",
        **unknown: Any,
    ) -> None:
        self.sigma = check_choice("sigma", sigma, ("diagonal", "scalar"))
        super().__init__(
            endog, trend=trend, lags=lags, missing=missing, n_factors=n_factors, **unknown
        )

    def compute(self, y: Array) -> Computed:
        """Compute the statistics of panels of shape (..., T, N)."""
        fit = self._regression(y)
        x, d, e = fit.levels, fit.changes, fit.residuals()
        (n, n_units), r = x.shape[-2:], self.n_factors
        gram = cross(e, e) if n_units <= n else None
        values, axes = principal_axes(e, r, gram)
        own_x, own_d, own_e = (project_out(part, axes) for part in (x, d, e))
        own = dot(own_e, own_e) * n_units / (n_units - r)
        s = own / (n - r - 2)
        if self.sigma == "scalar":
            s = np.broadcast_to(own.mean(axis=-1, keepdims=True) / (n - r), own.shape)

        def diagonal_form(a: Array, b: Array) -> Array:
            return np.asarray((dot(a, b) / s).sum(axis=-1))

        # Woodbury's identity inverts V diag(w) V' + diag(s) in r dimensions.
        k = axes / s[..., None]
        xk, dk = x @ k, d @ k
        weighted = xk @ inverse(cross(axes, k) + np.eye(r) * per_unit(n / values))
        sxd = fit.slope * fit.sxx
        statistics = {
            "t_gls_factor": (diagonal_form(x, d) - inner(weighted, dk))
            / np.sqrt(diagonal_form(x, x) - inner(weighted, xk)),
            "t_mp": diagonal_form(own_x, own_d) / np.sqrt(diagonal_form(own_x, own_x)),
            "t_ols": sxd / np.sqrt(fit.sxx * inner(e, e) / (n * n_units)),
        }
        if gram is None:
            scores = x @ transpose(e)
            statistics["t_rob"] = sxd / np.sqrt(inner(scores, scores) / n)
        else:
            xx = cross(x, x)
            statistics["t_rob"] = sxd / np.sqrt(inner(gram, xx) / n)
            if "t_gls" not in self._omitted:
                weight = inverse(gram / n)
                statistics["t_gls"] = inner(weight, cross(x, d)) / np.sqrt(inner(weight, xx))
        return Computed(statistics, s)

    def _regression(self, y: Array) -> Pooled:
        z = prewhiten(y, self.lags, self._terms)
        if self._terms.has_trend:
            return pooled(*breitung_transform(difference(z)))
        levels = z[..., :-1, :]
        return pooled(levels - z[..., :1, :] if self._terms.has_constant else levels, difference(z))

    @property
    def _rows(self) -> int:
        return self.panel.n_periods - 1 - self.lags - self._terms.has_trend

    def _most_factors(self) -> int:
        return min(self.panel.n_entities - 1, self._rows - 3)

    def _periods_needed(self, lags: int, dof: int) -> int:
        return max(super()._periods_needed(lags, dof), lags + 4 + self._terms.has_trend)

    def _prepare(self) -> None:
        super()._prepare()
        self._check_stochastic()
        e = self._regression(self.panel.values).residuals()
        self._refuse_spanned(e, project_out(e, principal_axes(e, self.n_factors)[1]))
        if self._rows < self.panel.n_entities:
            self._omitted["t_gls"] = (
                f"it needs as many rows as units, and has {self._rows} for {self.panel.n_entities}."
            )
        elif np.linalg.cond(unit_scaled(e)) >= 1e6:
            self._omitted["t_gls"] = "the units are collinear, so their covariance is singular."

    def _specification(self) -> dict[str, str]:
        return super()._specification() | {"Sigma": self.sigma}

    def _asymptotic_faults(self) -> Iterator[str]:
        if "t_gls" not in self._omitted and self._rows < 10 * self.panel.n_entities:
            yield "t_gls over-rejects with T below 10 N (18% at N = 20, T = 50)"
        if self.lags and self.panel.n_periods < 200:
            yield "t_gls_factor and t_mp reject about 10% of true nulls with lags at this T"
        if self.n_factors:
            yield "t_ols rejects 24% or more when there is a factor"
        if self.sigma == "scalar":
            yield 'with sigma="scalar" unequal variances raise the size to 13%'

    def _bootstrap_faults(self) -> Iterator[str]:
        if self._terms.has_trend and self.lags:
            yield "with a trend, t_mp and t_gls reject up to 7.5% of true nulls"

    def _describe(self, details: Array, report: Report) -> None:
        report.units = {"idiosyncratic_variance": details}
        report.extra = {
            "n_factors": self.n_factors,
            "_remarks": validity_blocks(report.tests.index),
        }
