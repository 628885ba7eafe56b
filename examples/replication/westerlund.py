"""
Westerlund (2005): size (Table 2), size-adjusted power (Tables 3-5) and local power (Figures 1-3).
"""

from typing import ClassVar

import common
import numpy as np
from scipy import stats

import panelur
from panelur.simulation import (
    Design,
    Factors,
    Normal,
    Process,
    Roots,
    Uniform,
    grid,
    plot_power,
    run_study,
)

KEYS = ["trend", "tau", "T", "N", "rho_low"]
# Mean and variance of the t-ratio, then of the normalised bias.
MOMENTS = {
    "n": (0, 1, 0, 2),
    "c": (-(1.5**0.5), 4 / 5, -3, 51 / 5),
    "ct": (-(3.75**0.5), 277 / 448, -7.5, 2895 / 112),
    "bridge": (-(1.5**0.5), 3 / 10, -3, 36 / 5),
}


def inner(a, b):
    return np.einsum("...tn,...tn->...", a, b)


def without_first_component(z, errors):
    axis = np.linalg.eigh(errors.swapaxes(-1, -2) @ errors)[1][..., -1:]
    return z - (z @ axis) * axis.swapaxes(-1, -2)


class DF(panelur.PanelTest):
    """The pooled Dickey-Fuller statistics, which ignore the factor. They take no lags."""

    statistics: ClassVar = {name: panelur.Statistic("left", stats.norm()) for name in ("t", "rho")}
    vectorized = True

    def levels(self, y):
        """Return the series to pool, and the row of moments that fits them."""
        terms = np.vander(np.arange(y.shape[-2]), ["n", "c", "ct"].index(self.trend))
        return y - terms @ (np.linalg.pinv(terms) @ y), self.trend

    def compute(self, y):
        z, row = self.levels(y)
        (length, n_units), x, d = z.shape[-2:], z[..., :-1, :], np.diff(z, axis=-2)
        a, b = inner(x, d), inner(x, x)
        variance = (inner(d, d) - a**2 / b) / (n_units * length)
        mean_t, variance_t, mean_rho, variance_rho = MOMENTS[row]
        return {
            "t": (a / np.sqrt(variance * b) - np.sqrt(n_units) * mean_t) / np.sqrt(variance_t),
            "rho": np.sqrt(n_units / variance_rho) * (length * a / b - mean_rho),
        }


class MP(DF):
    """The same after projecting out the first principal component of the pooled residuals."""

    def levels(self, y):
        z, row = super().levels(y)
        x, d = z[..., :-1, :], np.diff(z, axis=-2)
        return without_first_component(z, d - (inner(x, d) / inner(x, x))[..., None, None] * x), row


class BN(DF):
    """The same on Bai and Ng's cumulated idiosyncratic differences."""

    def levels(self, y):
        d = np.diff(y, axis=-2)
        if self.trend == "ct":
            d = d - d.mean(axis=-2, keepdims=True)
        return without_first_component(d, d).cumsum(
            axis=-2
        ), "bridge" if self.trend == "ct" else "n"


MODELS = {"Z": panelur.WesterlundPooled, "DF": DF, "MP": MP, "BN": BN}


def panel(trend, tau, T, N, root):
    steps = [Factors(1, Normal(0, 1), scale=tau), Roots(root)]
    return Design(Process(N, T, steps), options={"trend": trend, "lags": 0})


def design(trend, tau, T, N, rho_low):
    return panel(trend, tau, T, N, 1 if rho_low == 1 else Uniform(rho_low, 1))


def measure(cells, **run):
    cells = cells.fillna({"rho_low": 1})
    results = run_study(common.designs(cells, design, KEYS), MODELS, inference="asymptotic", **run)
    results = results[results["measure"] != "power"]
    results = results.assign(
        statistic=results["model"] + "_" + results["statistic"].str.removeprefix("Z_")
    )
    cells = common.beside(cells, results, [*KEYS, "statistic"], 1000)
    return cells.assign(
        kind=np.where(cells["rho_low"] == 1, "size", "power"),
        flag=np.where(cells["note"] != "", "misprinted", ""),
    )


def local_power(**run):
    """Draw the paper's three figures: T = 100, N = 10 and a common root near one."""
    axes = {
        "trend": ["n", "c", "ct"],
        "tau": [0, 1, 2],
        "root": [0.999, 0.99, 0.98, 0.96, 0.93, 0.9],
    }
    results = run_study(
        grid(lambda **at: panel(T=100, N=10, **at), **axes),
        panelur.WesterlundPooled,
        inference=None,
        **run,
    )
    figure = plot_power(results, x="root", by="tau", size_adjusted=True)
    figure.savefig("westerlund-local-power.png", dpi=80)


if __name__ == "__main__":
    local_power(**common.main("westerlund", measure, replications=2000))
