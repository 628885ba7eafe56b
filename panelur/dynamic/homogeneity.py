"""Phillips and Sul's tests that all units share one root."""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from panelur.base.fitting import Report
from panelur.base.statistic import Computed, Statistic
from panelur.base.test import PanelTest
from panelur.distributions.laws import ChiSquare, Law
from panelur.dynamic.autoregressive import Autoregressive
from panelur.dynamic.covariance import GaussianAR
from panelur.inference.nulls import Null
from panelur.numerics.arrays import Array, cross, per_unit
from panelur.numerics.linalg import diagonal, inverse, solve_vector
from panelur.output.blocks import Paragraph, number


def _distance_from_common(roots: Array, weight: Array) -> Array:
    """Return (Db)' [D W^-1 D']^-1 (Db) for contrasts D, as the GLS distance from one value."""
    b = roots - roots[..., :1]
    weighted = (weight @ b[..., None])[..., 0]
    return np.asarray((b * weighted).sum(-1) - weighted.sum(-1) ** 2 / weight.sum((-2, -1)))


class HomogeneityTest(Autoregressive, PanelTest):
    """
    Phillips and Sul's tests that every unit of a panel AR(1) has the same root.

    `wald` compares the units' median-unbiased SUR roots. `G` and `G_contrast` compare their
    median-unbiased least squares roots with the pooled one, and exist only if that is below one.
    The default p-values come from Gaussian panels with the pooled root and the fitted covariance.

    Parameters
    ----------
    endog, trend, missing
        See :class:`PanelModel`. The panel must be balanced, with at least 10 periods.
    covariance, passes, lags
        See :class:`MedianUnbiasedAR`.

    References
    ----------
    Phillips, P. C. B. and Sul, D. (2003). Dynamic panel estimation and homogeneity testing under
    cross section dependence. Econometrics Journal 6, 217-259.

    Examples
    --------
    >>> import panelur
    >>> data = panelur.datasets.load_oecd().set_index(["country", "year"])
    >>> round(panelur.HomogeneityTest.from_formula("log(rer)", data).fit(reps=99).statistic, 2)
    21.35
    """

    statistics: ClassVar = {name: Statistic("right") for name in ("wald", "G", "G_contrast")}
    vectorized = True
    null_hypothesis = "Every unit has the same autoregressive root."
    alternative_hypothesis = "Some roots differ."
    _title = "Tests of Equal Roots (Phillips and Sul)"
    _if_rejected = "this is evidence that the roots differ, but not of which or by how much"
    _if_not_rejected = "this does not prove that the roots are equal"
    _min_units = 2

    def __init__(
        self,
        endog: Any,
        *,
        trend: str = "c",
        lags: int | None = None,
        missing: str = "raise",
        covariance: str = "scaled",
        passes: int | None = None,
        **unknown: Any,
    ) -> None:
        self._set_options(covariance, passes)
        super().__init__(endog, trend=trend, lags=lags, missing=missing, **unknown)

    def compute(self, y: Array) -> Computed:
        """Compute the statistics of panels of shape (..., T, N)."""
        *batch, n_periods, n_units = y.shape
        system = self._system(y)
        surmu, emu = system.surmu(), system.emu().roots
        information = system.fitted_covariance(surmu.roots).precision() * cross(system.x, system.x)
        statistics = {"wald": _distance_from_common(surmu.roots, information)}
        converged = surmu.converged
        if "G" not in self._omitted:
            pooled = system.pfgmu()
            converged = converged & pooled.converged
            root = pooled.roots[:, 0]
            scale = (n_periods - 1) / np.where(np.abs(root) < 1, 1 - root**2, np.nan)
            v = system.fitted_covariance(emu).matrix()
            a = v**2 / (diagonal(v)[..., None] * per_unit(diagonal(v)))
            gaps = emu - pooled.roots
            statistics["G"] = scale * (gaps * solve_vector(a - 1 / n_units, gaps)).sum(axis=-1)
            statistics["G_contrast"] = scale * _distance_from_common(emu, inverse(a))
        return Computed(
            {name: values.reshape(batch) for name, values in statistics.items()},
            {"surmu": surmu.roots[0], "emu": emu[0], "converged": converged.all()},
            converged=converged.reshape(batch),
        )

    def _prepare(self) -> None:
        super()._prepare()
        self._check_stochastic()
        self._check_covariance(by_unit=True)
        root = self._system(self.panel.values).pfgmu().roots
        self._root, self._fitted = float(root.item()), self._covariance_at(root)
        if abs(self._root) == 1:
            self._omitted["G_contrast"] = None
            self._omitted["G"] = (
                f"like G_contrast it is undefined when the pooled root is {self._root:.0f}. To "
                "test for unit roots, use PhillipsSulTest."
            )

    @property
    def _adapts(self) -> bool:
        return bool(self._omitted)

    def _null(self, inference: str) -> Null:
        fitted = self._fitted if inference == "bootstrap" else None
        return GaussianAR.like(self.panel.values, self._root, fitted)

    def _law(self, name: str) -> Law:
        return ChiSquare(self.panel.n_entities - (name != "G"))

    def _specification(self) -> dict[str, str]:
        return {"Covariance": self.covariance} | (
            {"Passes": str(self.passes)} if self.passes else {}
        )

    def _assumption_notes(self) -> Iterator[str]:
        return self._model_notes(self._fitted)

    def _asymptotic_faults(self) -> Iterator[str]:
        yield "the chi-square law rejects 19-41% of true nulls at T = 50 and 7-16% at T = 200"

    def _bootstrap_faults(self) -> Iterator[str]:
        yield (
            "wald rejects about 13% of true nulls under negative moving-average errors and 40% "
            "under a threefold break in volatility"
        )

    def _describe(self, details: dict[str, Array], report: Report) -> None:
        report.units = {"surmu": details["surmu"], "emu": details["emu"]}
        if not details["converged"]:
            report.notes.append("The estimates did not converge; their last values were used.")
        report.extra = {"_remarks": (Paragraph(f"{number(self._root)} (pfgmu).", "Pooled root"),)}
