"""
Phillips and Sul (2003), Tables 1-5: bias, mean squared errors and the homogeneity tests.

Gaps in half-lives, variances and mean squared errors are relative to the published figure.
"""

import common
import numpy as np
import pandas as pd

import panelur
from panelur.distributions.least_squares import quantile
from panelur.simulation import Design, Factors, Process, Roots, Uniform, run_study

KEYS = ["dependence", "trend", "N", "T"]
LOADINGS = {"low": Uniform(0, 0.2), "high": Uniform(1, 4)}
AR1 = panelur.MedianUnbiasedAR


class GLSFromLeastSquares(AR1):
    """The table's PFGLS, whose covariance comes from the uncorrected pooled estimate."""

    def compute(self, y):
        system = self.system(y)
        return {"rho": system.gls(system.fitted_covariance(system.pols().roots))}


POOLED = {
    "pols": (AR1, {"method": "pols"}),
    "pfgls": GLSFromLeastSquares,
    "pfgmu": (AR1, {"passes": 1}),
}
BY_UNIT = {name: (AR1, {"method": name, "passes": 5}) for name in ("ols", "emu", "sur", "surmu")}


def process(dependence, N, T, root):
    return Process(int(N), int(T), [Factors(1, LOADINGS[dependence]), Roots(root)])


def study(cells, models, root, null="itself", **run):
    def design(dependence, trend, N, T):
        reference = null if null == "itself" else process(dependence, N, T, null)
        options = {"trend": trend, "covariance": "full"}
        return Design(process(dependence, N, T, root), options=options, null=reference)

    return run_study(common.designs(cells, design, KEYS), models, inference=None, **run)


def relative(cells):
    return cells.assign(
        measured=cells["measured"] / cells["value"], se=cells["se"] / cells["value"], value=1.0
    )


def exact_quantiles(cells):
    root = np.array(
        [quantile(c.quantile, 0.9, c.T, c.N, c.trend, stationary=False) for c in cells.itertuples()]
    )
    kind = cells["statistic"]
    derived = [np.log(0.5) / np.log(root), 0.01 / (1 - root) ** 2]
    measured = np.select([kind == "half_life", kind == "lrv_ratio"], derived, root)
    cells = cells.assign(
        measured=measured,
        se=0.0,
        kind=kind,
        flag=np.where(kind == "lrv_ratio", "another formula", ""),
    )
    return pd.concat([cells[kind == "pols"], relative(cells[kind != "pols"])])


def squared_errors(cells, models, root, **run):
    results = study(cells, models, root, **run).query("measure == 'mse'")
    base = results.groupby(KEYS)["value"].transform("first")
    scale = np.where(results["model"] == next(iter(models)), 100, 1 / base)
    results = results.assign(
        statistic=results["model"], value=results["value"] * scale, se=results["se"] * scale
    )
    cells = relative(common.beside(cells, results, [*KEYS, "statistic"], 5000))
    unknown_rule = (cells["statistic"] == "surmu") & (cells["dependence"] == "high")
    return cells.assign(kind="MSE", flag=np.where(unknown_rule, "surmu under high dependence", ""))


def homogeneity(cells, root, flag, null="itself", **run):
    model = (panelur.HomogeneityTest, {"passes": 5})
    results = study(cells, model, root, null, alpha=[0.01, 0.025, 0.05, 0.1], **run)
    cells = common.beside(
        cells.assign(alpha=cells["level"]),
        results.query("measure != 'power'"),
        [*KEYS, "statistic", "alpha"],
        5000,
    )
    return cells.assign(kind="size" if null == "itself" else "power", flag=flag)


def measure(cells, **run):
    spread = Uniform(0.7, 0.9)
    parts = {
        "table == '1'": exact_quantiles,
        "table == '2'": lambda part: squared_errors(part, POOLED, 0.9, **run),
        "table == '3'": lambda part: squared_errors(part, BY_UNIT, spread, **run),
        "table == '4'": lambda part: homogeneity(part, 0.7, "", **run),
        "table == '5' and measure == 'size'": lambda part: homogeneity(
            part, 0.8, "another G", **run
        ),
        "table == '5' and measure != 'size'": lambda part: homogeneity(
            part, spread, "not a power", 0.8, **run
        ),
    }
    return pd.concat(find(part) for rule, find in parts.items() if len(part := cells.query(rule)))


if __name__ == "__main__":
    common.main("median-unbiased", measure, replications=1000)
