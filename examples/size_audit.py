"""
The size of every statistic on a fixed grid of null designs, with asymptotic and default p-values.

Writes size-audit.csv, size-audit.png and, to standard output, the tables of docs/size.md.
"""

import argparse
import math
import warnings

import numpy as np
import pandas as pd

import panelur
from panelur.simulation import (
    AR,
    MA,
    Correlated,
    Design,
    Factors,
    Process,
    Roots,
    VolatilityBreak,
    grid,
    run_study,
)

ERRORS = {
    "independent": [],
    "one factor": [Factors(1)],
    "two factors": [Factors(2)],
    "Toeplitz": [Correlated(0.7 ** np.arange(20))],
    "AR(0.3)": [Factors(1), AR(0.3)],
    "MA(-0.3)": [Factors(1), MA(-0.3)],
    "volatility break": [Factors(1), VolatilityBreak(1 / 3)],
    "N above T": [Factors(1)],
}
UNIT_ROOT_TESTS = {
    "PANIC": panelur.PanicTest,
    "Westerlund": panelur.WesterlundPooled,
    "Phillips-Sul": panelur.PhillipsSulTest,
    "multivariate": panelur.MultivariateTraceTest,
    "Breitung-Das": panelur.BreitungDasTest,
    "Moon-Perron": panelur.MoonPerronTest,
    "Levin-Lin-Chu": panelur.LevinLinChuTest,
    "IPS": panelur.ImPesaranShinTest,
    "Fisher": panelur.FisherTest,
    "Harris-Tzavalis": panelur.HarrisTzavalisTest,
    "Breitung": panelur.BreitungTest,
    "CIPS": panelur.CIPSTest,
}
OTHER_TESTS = {
    "Hadri": panelur.HadriTest,
    "dependence": panelur.DependenceTest,
    "homogeneity": panelur.HomogeneityTest,
}
HEADLINES = {
    name: next(iter(test.statistics)) for name, test in (UNIT_ROOT_TESTS | OTHER_TESTS).items()
}


def designs(root=1.0, names=ERRORS, null="unit roots", factors=True):
    def build(errors, trend):
        steps = [step for step in ERRORS[errors] if factors or not isinstance(step, Factors)]
        n_units, n_periods = (40, 30) if errors == "N above T" else (20, 50)
        process = Process(n_units, n_periods, [*steps, Roots(root)])
        return Design(process, options={"trend": trend}, null=null)

    return grid(build, errors=names, trend=["c", "ct"])


def audit(replications, **run):
    uncorrelated = ["independent", "AR(0.3)", "MA(-0.3)", "volatility break", "N above T"]
    hadri, dependence, homogeneity = ({name: test} for name, test in OTHER_TESTS.items())
    lags_zero = {"Phillips-Sul, lags 0": (panelur.PhillipsSulTest, {"lags": 0})}
    # Designs, models, draws, and the share of the replications.
    studies = [
        (designs(), UNIT_ROOT_TESTS, 19, 1),
        (designs(0.9, ["independent", "one factor"]), UNIT_ROOT_TESTS, 99, 1 / 8),
        (designs(0.5, null="itself"), hadri, 19, 1 / 2),
        (designs(names=uncorrelated, factors=False), dependence, 19, 1 / 2),
        (designs(), lags_zero, 19, 1 / 8),
        (designs(0.7, null="itself"), homogeneity, 19, 1 / 8),
    ]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "multivariate refused")  # it needs T > N
        return pd.concat(
            run_study(cells, models, reps=reps, replications=math.ceil(share * replications), **run)
            for cells, models, reps, share in studies
        )


def headline_sizes(results):
    """The sizes of each test's first statistic, and whether each counts towards the target."""
    sizes = results[
        (results["measure"] == "size") & (results["statistic"] == results["model"].map(HEADLINES))
    ]
    exempt = (sizes["model"] == "Harris-Tzavalis") & sizes["errors"].isin(["AR(0.3)", "MA(-0.3)"])
    return sizes.assign(counted=sizes["model"].isin(list(UNIT_ROOT_TESTS)) & ~exempt)


def markdown(table):
    rows = [table.columns, ["---"] * table.shape[1], *table.to_numpy()]
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in rows)


def tables(results):
    sizes = headline_sizes(results).query("inference == 'bootstrap'")
    counted = sizes.loc[sizes["counted"], "value"]
    inside = counted.between(0.03, 0.07)
    yield (
        f"{inside.sum()} of {len(counted)} headline cells lie in 3-7%; the largest is "
        f"{counted.max():.1%}."
    )

    def pairs(values):
        return " / ".join(f"{100 * value:.1f}" for value in values)

    cells = sizes.pivot_table("value", "model", "errors", pairs, sort=False)
    yield markdown(cells.reindex(columns=list(ERRORS)).fillna("").reset_index(names="test"))
    rows = []
    for (model, statistic), found in results.groupby(["model", "statistic"], sort=False):
        row = {"test": model, "statistic": f"`{statistic}`"}
        for title, source in (("asymptotic size", "asymptotic"), ("default size", "bootstrap")):
            rates = 100 * found[found["inference"] == source].query("measure == 'size'")["value"]
            row[title] = f"{rates.min():.0f} to {rates.max():.0f}" if len(rates) else ""
        power = found.query("measure == 'power' and inference == 'bootstrap'")
        for errors in ("independent", "one factor"):
            rates = power.loc[power["errors"] == errors, "value"]
            row[f"power, {errors}"] = " / ".join(f"{100 * rate:.0f}" for rate in rates)
        if not model.endswith("lags 0") or statistic in ("G_emu", "G_H"):
            rows.append(row)
    yield markdown(pd.DataFrame(rows))


def picture(results):
    from matplotlib.figure import Figure

    sizes = headline_sizes(results)
    names = list(HEADLINES)
    figure = Figure(figsize=(9.5, 4.8), layout="constrained")
    axes = figure.subplots(1, 2, sharex=True, sharey=True)
    titles = {"asymptotic": "Asymptotic p-values", "bootstrap": "Default p-values"}
    for ax, (source, title) in zip(axes, titles.items(), strict=True):
        ax.axvspan(3, 7, color="#dfeee0", label="3-7%")
        for k, errors in enumerate(ERRORS):
            cells = sizes[(sizes["inference"] == source) & (sizes["errors"] == errors)]
            height = cells["model"].map(names.index) + (k - 3.5) / 14
            ax.plot(100 * cells["value"], height, "os^vD<>P"[k], ms=3.2, alpha=0.85, label=errors)
        ax.set_xscale(
            "function",
            functions=(lambda x: np.sign(x) * np.sqrt(np.abs(x)), lambda x: x * np.abs(x)),
        )
        ax.set(title=title, xlabel="true nulls rejected at the 5% level (%)", xlim=(0, 102))
        ax.set_xticks([0, 1, 5, 10, 25, 50, 100])
        ax.spines[["top", "right"]].set_visible(False)
    axes[0].text(5, names.index("multivariate"), "none", ha="center", va="center", size=8)
    axes[0].set_yticks(range(len(names)), names)
    axes[0].invert_yaxis()
    axes[1].legend(frameon=False, loc="upper right", fontsize=9)
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Audit the size of every statistic.")
    parser.add_argument("--replications", type=int, default=2000)
    parser.add_argument("--n-jobs", type=int, default=-1)
    parser.add_argument("--path", default="size-audit.study", help="where finished work is kept")
    found = audit(**vars(parser.parse_args()))
    found.to_csv("size-audit.csv", index=False, float_format="%.4g")
    picture(found).savefig("size-audit.png", dpi=110)
    print(*tables(found), sep="\n\n")
