"""
Phillips and Sul (2003), Tables 6-8: the unit root tests. Tables 1-5 are in median_unbiased.py.
"""

import common
import numpy as np
from finite_sample import finite_sample_ratios
from scipy.special import ndtri

import panelur
from panelur.simulation import AR, MA, Design, Factors, Process, Roots, Uniform, run_study

KEYS = ["errors", "trend", "N", "T", "kind"]
ERRORS = {"iid": [], "ar1": [AR(Uniform(0, 0.4))], "ma1": [MA(Uniform(0, 0.4))]}


class FiniteSamplePValues(panelur.PhillipsSulTest):
    """P and Z from the t-ratio's law at the sample's T, which is what the tables' sizes need."""

    def compute(self, y):
        found, m = super().compute(y), y.shape[-1] - 1
        ratios = finite_sample_ratios(y.shape[-2], self.trend, self.lags)
        t = found.details.regressions.t[found.details.kept].reshape(*y.shape[:-2], m)
        p = (np.searchsorted(ratios, t) + 0.5) / (len(ratios) + 1)
        return {**found, "P": -2 * np.log(p).sum(-1), "Z": ndtri(p).sum(-1) / np.sqrt(m)}


def design(errors, trend, N, T, kind):
    roots = Roots(1 if kind == "size" else Uniform(0.8, 1))
    process = Process(N, T, [Factors(1, Uniform(1, 4)), *ERRORS[errors], roots])
    return Design(process, options={"trend": trend, "lags": int(errors != "iid")})


def measure(cells, **run):
    cells = cells.assign(
        kind=np.where(cells["measure"] == "size", "size", "power"), alpha=cells["level"]
    )
    models = [FiniteSamplePValues, panelur.ImPesaranShinTest]
    results = run_study(
        common.designs(cells, design, KEYS), models, inference=None, alpha=[0.05, 0.1], **run
    )
    results = results[results["measure"] != "power"].replace({"statistic": {"W_tbar": "IPS"}})
    cells = common.beside(cells, results, [*KEYS, "statistic", "alpha"], 5000)
    flags = {
        "P and Z": "kind == 'power' and statistic in ('P', 'Z')",
        "T = 200": "kind == 'power' and T == 200",
        "G_ols with a trend at T = 50": "kind == 'size' and statistic == 'G_ols' "
        "and trend == 'ct' and T == 50",
        "IPS at N = 10": "kind == 'size' and statistic == 'IPS' and N == 10 and errors != 'iid'",
    }
    return cells.assign(
        flag=np.select([cells.eval(rule) for rule in flags.values()], list(flags), "")
    )


if __name__ == "__main__":
    common.main("phillips-sul", measure, replications=2000)
