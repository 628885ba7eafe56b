"""Fisher-type combinations of the units' ADF p-values."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np
from scipy import special

from panelur.base.assembly import Draft
from panelur.base.cautions import ASSUMES_INDEPENDENCE, ASYMPTOTIC, Caution
from panelur.base.declarations import Computed, Statistic, Traits
from panelur.base.results_of_tests import UnitTestResults
from panelur.base.unit_regressions import UnitADFTest, describe_units
from panelur.distributions.dickey_fuller import DickeyFuller
from panelur.distributions.laws import NORMAL, ChiSquare, Law, StudentT
from panelur.errors import listing
from panelur.numerics.arrays import Array


class FisherTest(UnitADFTest):
    """
    Maddala and Wu's and Choi's combinations of the p-values of unit ADF tests.

    `Z` is the inverse normal form, `P` the inverse chi-square, `P_m` its version for large N and
    `L_star` the logit.

    Parameters
    ----------
    endog, trend, lags, missing
        See :class:`PanelModel`. Each unit may have its own span.
    max_lags : int, optional
        The largest order that "aic" or "bic" may choose.

    References
    ----------
    Maddala, G. S. and Wu, S. (1999). A comparative study of unit root tests with panel data and
    a new simple test. Oxford Bulletin of Economics and Statistics 61.

    Choi, I. (2001). Unit root tests for panel data. Journal of International Money and Finance 20.

    Examples
    --------
    >>> import panelur
    >>> data = panelur.datasets.load_oecd().set_index(["country", "year"])
    >>> round(panelur.FisherTest.from_formula("log(rer)", data, lags=1).fit().statistic, 3)
    -6.344
    """

    statistics: ClassVar = {
        "Z": Statistic("left"),
        "P": Statistic("right"),
        "P_m": Statistic("right"),
        "L_star": Statistic("left"),
    }
    traits = Traits(panels="ragged", lags="selected")
    unit_statistic = "t"
    title = "Fisher-Type Unit Root Tests"
    results_class: type[UnitTestResults] = UnitTestResults

    def compute(self, y: Array) -> Computed:
        """Compute the statistics of panels of shape (..., T, N)."""
        fit, n = self.unit_regressions(y), y.shape[-1]
        probits = DickeyFuller(self.trend).probit(fit.t)
        log_p, log_q = (special.log_ndtr(sign * probits).sum(axis=-1) for sign in (1, -1))
        statistics = {
            "Z": probits.sum(axis=-1) / np.sqrt(n),
            "P": -2 * log_p,
            "P_m": -(log_p + n) / np.sqrt(n),
            "L_star": np.sqrt(3 * (5 * n + 4) / (np.pi**2 * n * (5 * n + 2))) * (log_p - log_q),
        }
        return Computed(statistics, units={"t": fit.t}, details=fit)

    def null_law(self, name: str) -> Law | None:
        n = self.panel.n_entities
        laws: dict[str, Law] = {
            "Z": NORMAL,
            "P": ChiSquare(2 * n),
            "P_m": NORMAL,
            "L_star": StudentT(5 * n + 4),
        }
        return laws.get(name)

    def null_moments(self, name: str) -> tuple[float, float] | None:
        return (2.0, 4.0) if name == "P_m" else None  # of each unit's -2 ln p

    def find_cautions(self) -> Iterator[Caution]:
        yield from super().find_cautions()
        if self.panel.lengths.mean() < 50:
            yield Caution(ASYMPTOTIC, "P and P_m over-reject in short panels.")
        yield ASSUMES_INDEPENDENCE

    def describe_results(self, computed: Computed, draft: Draft) -> None:
        fit, law = computed.details, DickeyFuller(self.trend)
        describe_units(fit, law.cdf(fit.t), draft)
        lowest, highest = law.support
        if (clipped := (fit.t < lowest) | (fit.t > highest)).any():
            draft.notes.append(
                f"The t-ratio of {listing(self.panel.entities[clipped])} is outside [{lowest}, "
                f"{highest}], where MacKinnon's p-values end, and counts as the nearer end."
            )
