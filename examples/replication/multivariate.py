"""The multivariate trace tests' Tables 1-4: size and power beside IPS and CIPS."""

import common
import numpy as np

import panelur
from panelur.simulation import Correlated, Design, Process, Roots, run_study

KEYS = ["N", "T", "errors", "rho", "share_stationary"]
TOEPLITZ = {
    5: "1 .7 .5 .3 .1",
    10: "1 .7 .6 .5 .4 .3 .2 .1 .05 .01",
    15: "1 .7 .65 .6 .55 .5 .45 .4 .35 .3 .25 .2 .15 .1 .05",
    20: "1 .7 .65 .6 .55 .5 .45 .4 .35 .3 .3 .25 .25 .2 .2 .15 .15 .1 .1 .05",
}


def design(N, T, errors, rho, share_stationary):
    steps = [Correlated([float(r) for r in TOEPLITZ[N].split()])] if errors == "toeplitz" else []
    process = Process(N, T + 1, [*steps, Roots(rho, share_stationary)], burn=200)
    # The paper's critical values come from independent random walks, whatever the errors are.
    return Design(process, options={"lags": 0}, null=Process(N, T + 1))


def measure(cells, **run):
    models = [panelur.MultivariateTraceTest, panelur.ImPesaranShinTest, panelur.CIPSTest]
    results = run_study(common.designs(cells, design, KEYS), models, inference=None, **run)
    simulated = results["model"] == "MultivariateTraceTest"
    results = results[simulated | (results["inference"] == "asymptotic")]
    results = results.replace({"statistic": {"W_tbar": "IPS"}})
    cells = common.beside(cells, results, [*KEYS, "statistic"], 10_000)
    wrong = cells["note"].str.contains("wrong|not reproduced")
    return cells.assign(
        kind=np.where(cells["rho"] == 1, "size", "power"),
        flag=np.select([cells["statistic"] == "CIPS", wrong], ["CIPS", "misprinted"], ""),
    )


if __name__ == "__main__":
    common.main("multivariate", measure, replications=2000)
