"""Trace and determinant tests of unit roots in a system of seemingly unrelated regressions."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from panelur.base.fitting import Report
from panelur.base.outcome import PanelTestResults
from panelur.base.statistic import Computed, Statistic
from panelur.base.test import PanelTest
from panelur.errors import PanelError, listing
from panelur.numerics.arrays import Array, cross, difference, per_unit, transpose
from panelur.numerics.factors import unit_scaled
from panelur.numerics.linalg import diagonal, inverse, solve, solve_vector
from panelur.numerics.regression import lagged, regress

MAX_COEFFICIENTS = 5_000  # the normal equations are this square
_ALTERNATIVES = "PanicTest, WesterlundPooled, BreitungDasTest, PhillipsSulTest and CIPSTest"


def sur_residuals(changes: Array, regressors: list[Array]) -> tuple[Array, Array, Array]:
    """
    Take one GLS step with and without the last regressor, weighted by the same OLS covariance.

    Returns both sets of residuals, and each unit's coefficient on that regressor.
    """
    n_units, k = changes.shape[-1], len(regressors)
    ols = regress([*regressors, changes]).residuals()
    weight = inverse(cross(ols, ols))
    x = np.concatenate(regressors, axis=-1)
    normal = cross(x, x) * np.tile(weight, (k, k))
    right = (cross(x, changes) * np.tile(weight, (k, 1))).sum(axis=-1)

    def gls(terms: int) -> tuple[Array, Array]:
        size = terms * n_units
        beta = solve_vector(normal[..., :size, :size], right[..., :size])
        residuals = changes
        for j in range(terms):
            residuals = residuals - regressors[j] * per_unit(
                beta[..., j * n_units :][..., :n_units]
            )
        return residuals, beta[..., -n_units:]

    unrestricted, slopes = gls(k)
    return unrestricted, gls(k - 1)[0] if k > 1 else changes, slopes


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MultivariateResults(PanelTestResults):
    """
    The results of :class:`MultivariateTraceTest`: those of any test, and each unit's root.

    Examples
    --------
    >>> import panelur
    >>> data = panelur.datasets.load_oecd().set_index(["country", "year"])
    >>> res = panelur.MultivariateTraceTest.from_formula("log(rer)", data, lags=0).fit(reps=19)
    >>> print(round(res.roots["AUS"], 3))
    0.925
    """

    @property
    def roots(self) -> "pd.Series[float]":
        """Each unit's root in the unrestricted system. They are biased down."""
        return self.units["rho"]


class MultivariateTraceTest(PanelTest):
    """
    Wilks, Lawley-Hotelling, Pillai and Rao tests of unit roots in a SUR system.

    Each unit has its own root and the errors have any covariance, so T must exceed N. The tests
    also reject for explosive roots. They have no asymptotic law; ``inference="simulation"`` is
    the paper's Monte Carlo p-value.

    Parameters
    ----------
    endog, trend, lags, missing
        See :class:`PanelModel`. The panel must be balanced, with T > N + 2 lags + 2 + d for d
        deterministic terms.

    References
    ----------
    The four criteria are the classical ones of multivariate regression, applied to Zellner's
    seemingly unrelated regressions. The manual's page on this test gives the formulas.

    Examples
    --------
    >>> import panelur
    >>> data = panelur.datasets.load_oecd().set_index(["country", "year"])
    >>> model = panelur.MultivariateTraceTest.from_formula("log(rer)", data, lags=0)
    >>> round(model.fit(inference="simulation").statistic, 4)
    0.2757
    """

    statistics: ClassVar = {
        "wilks": Statistic("left"),
        "lawley_hotelling": Statistic("right"),
        "pillai": Statistic("right"),
        "rao": Statistic("right"),
    }
    vectorized = True
    alternative_hypothesis = "Some units have a root other than one."
    _title = "Multivariate Trace Tests of Unit Roots"
    _results_class: type[MultivariateResults] = MultivariateResults
    _if_rejected = (
        "this is evidence that some roots are not one, but not of which, how many, or whether "
        "they are below or above one"
    )
    _equations = 0

    def compute(self, y: Array) -> Computed:
        """Compute the statistics of panels of shape (..., T, N)."""
        changes, *regressors = self._system(y)
        n, n_units = changes.shape[-2:]
        unrestricted, restricted, slopes = sur_residuals(changes, regressors)
        # The eigenvalues of this matrix are 1 + those of H E^-1.
        ratio = solve(cross(unrestricted, unrestricted), cross(restricted, restricted))
        wilks = np.exp(-np.linalg.slogdet(ratio)[1])
        dof = n - len(regressors) - self._terms.size - n_units + 1
        statistics = {
            "wilks": wilks,
            "lawley_hotelling": n * (diagonal(ratio).sum(axis=-1) - n_units),
            "pillai": n * (n_units - diagonal(inverse(ratio)).sum(axis=-1)),
            "rao": (1 / wilks - 1) * dof / n_units,
        }
        return Computed(statistics, 1 + slopes)

    def _system(self, y: Array) -> list[Array]:
        """Return dy_t, its lags and y_{t-1}, net of the terms, which all equations share."""
        x = difference(y)
        scale = x.std(axis=-2, keepdims=True)
        columns = [*lagged(x / scale, self.lags), y[..., self.lags : -1, :] / scale]
        return [self._terms.remove(column) for column in columns]

    def _periods_needed(self, lags: int, dof: int) -> int:
        return super()._periods_needed(lags, dof) + self._equations

    def _check_size(self, lags: int, least: int) -> None:
        super()._check_size(lags, least)
        self._equations = self.panel.n_entities
        if self.panel.n_periods < (least := self._periods_needed(lags, 1)):
            raise PanelError(
                f"{self._name} needs at least {least} periods for {self._equations} units with "
                f"lags={lags}, but {self.panel.name!r} has {self.panel.n_periods}. Use fewer "
                f"units or lags; {_ALTERNATIVES} work when N is large relative to T."
            )

    def _prepare(self) -> None:
        super()._prepare()
        self._check_stochastic()
        if self._equations * (self.lags + 1) > MAX_COEFFICIENTS:
            raise PanelError(
                f"{self._equations} units with lags={self.lags} exceed the limit of "
                f"{MAX_COEFFICIENTS:,} coefficients. Use fewer, or one of {_ALTERNATIVES}."
            )
        changes, *regressors = self._system(self.panel.values)
        for series in (changes, regress([*regressors, changes]).residuals()):
            _, sizes, axes = np.linalg.svd(unit_scaled(series), full_matrices=False)
            if (null := sizes < 1e-6 * sizes[0]).any():
                involved = np.abs(transpose(axes[null])).max(axis=1) > 1e-4
                raise PanelError(
                    f"The {self._equations} units are linearly dependent (rank {(~null).sum()}), "
                    f"through {listing(self.panel.entities[involved])}. That happens with "
                    "duplicates, a total, or data demeaned across units. Leave out one of them, "
                    f"or use one of {_ALTERNATIVES}."
                )

    def _describe(self, details: Array, report: Report) -> None:
        report.units = {"rho": details}
        if (explosive := details > 1).any():
            report.notes.append(
                f"The estimated root exceeds one for {listing(self.panel.entities[explosive])}; "
                "the tests also reject for explosive roots."
            )
        if (report.tests["statistic"] < 0).any():
            report.notes.append(
                "A negative statistic is no error: the equations have different regressors, so "
                "the restriction need not raise every sum of squares."
            )
        if self.panel.n_periods < 2 * self._equations:
            report.notes.append(
                "With T below 2 N the tests have little power, and simulated p-values of pillai "
                "over-reject (21% at N = 20, T = 31) if the units are strongly correlated."
            )
