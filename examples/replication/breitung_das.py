"""Breitung and Das (2006), Tables 1-4: size in cases (a), (b) and (c), and power."""

import common
import numpy as np

import panelur
from panelur.simulation import Design, Factors, Process, Roots, Uniform, run_study

KEYS = ["rho", "theta", "N", "T"]


def design(rho, theta, N, T):
    return Design(Process(N, T, [Roots(theta), Factors(1, Uniform(0, 2), root=rho)]), null="itself")


def measure(cells, **run):
    model = (panelur.BreitungDasTest, {"trend": "n", "lags": 0, "n_factors": 1, "sigma": "scalar"})
    results = run_study(common.designs(cells, design, KEYS), model, inference="asymptotic", **run)
    # The paper does not say how many replications it ran; take them to be as many as ours.
    cells = common.beside(cells, results, [*KEYS, "statistic"], run["replications"])
    return cells.assign(kind=np.where(cells["case"] == "power", "power", "size"), flag="")


if __name__ == "__main__":
    common.main("breitung-das", measure, replications=4000)
