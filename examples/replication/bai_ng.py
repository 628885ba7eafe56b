"""Bai and Ng (2001), Tables 1 and 2: rejection rates of the unit and the pooled tests."""

from typing import ClassVar

import common
import numpy as np

import panelur
from panelur.distributions.dickey_fuller import DickeyFuller
from panelur.numerics.adf import adf_at
from panelur.numerics.deterministic import NONE, Deterministic
from panelur.simulation import Design, Factors, Process, Roots, run_study

KEYS = ["trend", "N", "rho", "factor_root", "sigma2_F"]


class Rejections(panelur.PanicTest):
    """Whether each test rejects at 5%; for unit tests, in what share of the units."""

    statistics: ClassVar = {
        name: panelur.Statistic("right")
        for name in ("ADF_X", "ADF_F", "ADF_e", "ADF_e1", "P_X", "P_e", "P_e1")
    }

    def compute(self, y):
        terms, panic = Deterministic(self.trend), super().compute(y)
        factor, level = terms.remove(panic.details.parts.factors), terms.remove(y)
        slopes = (factor * level).sum(-2, keepdims=True) / (factor**2).sum(-2, keepdims=True)
        pvalues = {
            "X": DickeyFuller(self.trend).cdf(self.ratio(y, terms)),
            "e": panic.details.pvalues,
            "e1": DickeyFuller(self.trend, 2).cdf(self.ratio(level - factor * slopes, NONE)),
        }
        found = {"ADF_F": DickeyFuller(self.trend).cdf(panic["ADF_F"]) <= 0.05}
        for name, p in pvalues.items():
            found[f"ADF_{name}"] = (p <= 0.05).mean(-1)
            found[f"P_{name}"] = (-np.log(p) - 1).sum(-1) / np.sqrt(p.shape[-1]) > 1.6449
        return found

    def ratio(self, series, terms):
        fit = adf_at(series, self.lags, terms)
        return fit.t * np.sqrt(fit.nobs / fit.dof)


def design(trend, N, rho, factor_root, sigma2_F):
    steps = [Roots(rho), Factors(1, root=factor_root, scale=sigma2_F**0.5)]
    return Design(Process(N, 100, steps, burn=1), options={"trend": trend}, null="itself")


def measure(cells, **run):
    cells = cells.rename(columns={"alpha": "factor_root"})
    model = (Rejections, {"lags": 4, "n_factors": 1})
    results = run_study(
        common.designs(cells, design, KEYS), model, inference=None, means=True, **run
    )
    cells = common.beside(cells, results.query("measure == 'mean'"), [*KEYS, "statistic"], 1000)
    on_factor, on_series = cells["statistic"] == "ADF_F", cells["statistic"].isin(["ADF_X", "P_X"])
    own_root, common_root = cells["rho"] == 1, cells["factor_root"] == 1
    true_null = np.select([on_factor, on_series], [common_root, own_root | common_root], own_root)
    mid_range = cells["statistic"].isin(["P_X", "P_e1"]) & cells["value"].between(0.1, 0.9)
    return cells.assign(
        kind=np.where(true_null, "size", "power"),
        flag=np.where(mid_range, "mid-range P_X and P_e1", ""),
    )


if __name__ == "__main__":
    common.main("panic", measure, replications=1000, rounding=0.005)
