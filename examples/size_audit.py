"""
How often each statistic rejects a true null, with asymptotic and default p-values.

Writes size-audit.csv and size-audit.png, and prints the tables of docs/size.md. With
``--page docs/size.md`` it puts the tables into that page and the picture beside it.
"""

import argparse
import math
import re
import warnings
from pathlib import Path

import audit_designs
import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import panelur
from panelur.simulation import Design, Factors, Process, Roots, run_study


class PhillipsPerron(panelur.FisherTest):
    def __init__(self, endog, **options):
        super().__init__(endog, unit_test="pp", **options)


UNIT_ROOT_TESTS = {
    "union": panelur.PanicUnionTest,
    "PANIC": panelur.PanicTest,
    "Westerlund": panelur.WesterlundPooled,
    "Phillips-Sul": panelur.PhillipsSulTest,
    "multivariate": panelur.MultivariateTraceTest,
    "Breitung-Das": panelur.BreitungDasTest,
    "Moon-Perron": panelur.MoonPerronTest,
    "Levin-Lin-Chu": panelur.LevinLinChuTest,
    "IPS": panelur.ImPesaranShinTest,
    "Fisher": panelur.FisherTest,
    "Fisher, PP": PhillipsPerron,
    "Harris-Tzavalis": panelur.HarrisTzavalisTest,
    "Breitung": panelur.BreitungTest,
    "CIPS": panelur.CIPSTest,
}
OTHER_TESTS = {
    "Hadri": panelur.HadriTest,
    "dependence": panelur.DependenceTest,
    "homogeneity": panelur.HomogeneityTest,
}
AR1 = {"pfgmu": panelur.MedianUnbiasedAR}
TESTS = UNIT_ROOT_TESTS | OTHER_TESTS
HEADLINES = {name: next(iter(test.statistics)) for name, test in TESTS.items()}
DESIGNS = {name: d for family in audit_designs.FAMILIES.values() for name, d in family.items()}
DESIGNS |= audit_designs.INCOMPLETE
OTHER_DESIGNS = ["independent", "one factor", "MA(-0.3)", "volatility break", "persistent factor"]
POWER_DESIGNS = ["independent", "one factor"]
RANDOM_SEEDS = 1_000_000  # the first of the random family's


def designs(family, names, root=1.0, factors=True, trends=("c", "ct")):
    for name in names:
        n_units, n_periods, steps = DESIGNS[name]
        steps = [step for step in steps if factors or not isinstance(step, Factors)]
        process = Process(n_units, n_periods, [*steps, Roots(root)])
        for trend in trends:
            labels = {"family": family, "design": name, "trend": trend}
            yield Design(process, labels, {"trend": trend}, null="itself")


def study(cells, models, **run):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "multivariate refused")  # it needs T > N
        return run_study(cells, models, **run)


def incomplete_studies():
    """Run each test on the missing cells that it declares, and PANIC on the balanced block too."""
    takes = {"ragged": ("ragged", "gaps"), "gaps": ("gaps",)}
    for design, kinds in takes.items():
        models = {
            name: (test, {"missing": "keep"})
            for name, test in TESTS.items()
            if test.traits.panels in kinds
        }
        hadri, dependence = (
            {n: models.pop(n)} if n in models else {} for n in ("Hadri", "dependence")
        )
        yield designs("incomplete", [design]), models, 19, 1
        yield designs("incomplete", [design], factors=False), dependence, 19, 1 / 2
        if hadri:
            yield designs("incomplete", [design], 0.3), hadri, 19, 1
        both = {
            "PANIC, all the data": models["PANIC"],
            "PANIC, the balanced block": (panelur.PanicTest, {"missing": "trim"}),
        }
        yield designs("gain", [design], 0.9), both, 99, 1 / 4


def random_panel(seed):
    n_units, n_periods, trend = audit_designs.random_design(seed)
    process = Process(n_units, n_periods, [audit_designs.RandomDynamics(), Roots(1)])
    cell = Design(process, {"family": "random", "design": "random"}, {"trend": trend})
    return study(cell, UNIT_ROOT_TESTS, replications=1, reps=19, rng=seed, progress=False)


def random_family(panels, first, n_jobs):
    found = pd.concat(Parallel(n_jobs)(delayed(random_panel)(first + k) for k in range(panels)))
    keys = ["family", "design", "model", "statistic", "measure", "inference"]
    rates = found.groupby(keys, sort=False)["value"].agg(value="mean", replications="count")
    return rates.reset_index().assign(trend="either")


def audit(replications, random_seeds, **run):
    hadri, dependence, homogeneity = ({name: test} for name, test in OTHER_TESTS.items())
    # Designs, models, draws, and the share of the replications.
    studies = [
        *((designs(*item), UNIT_ROOT_TESTS, 19, 1) for item in audit_designs.FAMILIES.items()),
        (designs("power", POWER_DESIGNS, 0.9), UNIT_ROOT_TESTS, 99, 1 / 2),
        (designs("other", OTHER_DESIGNS, 0.5), hadri, 19, 1),
        (designs("other", OTHER_DESIGNS[:1] + OTHER_DESIGNS[2:], factors=False), dependence, 19, 1),
        (designs("other", OTHER_DESIGNS[1:], 0.7, trends=["c"]), homogeneity, 19, 1 / 4),
        (designs("intervals", OTHER_DESIGNS[1:], 0.8, trends=["c"]), AR1, 39, 1 / 8),
        *incomplete_studies(),
    ]
    fixed = [
        study(cells, models, reps=reps, replications=math.ceil(share * replications), **run)
        for cells, models, reps, share in studies
    ]
    return pd.concat([*fixed, random_family(4 * replications, random_seeds, run["n_jobs"])])


def headline_sizes(results):
    sizes = results.query("measure == 'size' and family not in ('power', 'gain')")
    return sizes[sizes["statistic"] == sizes["model"].map(HEADLINES)]


def markdown(table):
    rows = [table.columns, ["---"] * table.shape[1], *table.to_numpy()]
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in rows)


def by_design(rates, digits=1):
    def pair(values):
        return " / ".join(f"{100 * value:.{digits}f}" for value in values)

    cells = rates.pivot_table("value", "model", "design", pair, sort=False)
    return markdown(cells.fillna("").reset_index(names="test"))


def counts(sizes):
    sizes = sizes[sizes["model"].isin(list(UNIT_ROOT_TESTS))]
    takes_lags = sizes["model"].map(lambda name: TESTS[name].traits.lags != "none")
    default = sizes["inference"] == "bootstrap"
    groups = {
        "default p-values, tests that take lags": sizes[default & takes_lags],
        "default p-values, Harris-Tzavalis": sizes[default & ~takes_lags],
        "asymptotic p-values": sizes[~default],
    }
    bins = {"under 2%": 0.02 - 1e-9, "2-8%": 0.08, "8-10%": 0.10, "over 10%": 1.0}
    rows = []
    for name, group in groups.items():
        found = pd.cut(group["value"], [-1, *bins.values()], labels=list(bins)).value_counts()
        largest = f"{group['value'].max():.0%}"
        rows.append(
            {"headline cells": name, "all": len(group), **found[list(bins)], "largest": largest}
        )
    return markdown(pd.DataFrame(rows))


def every_statistic(results):
    sizes = results.query("measure == 'size' and family not in ('power', 'gain')")
    rows = []
    for (model, statistic), found in sizes.groupby(["model", "statistic"], sort=False):
        row = {"test": model, "statistic": f"`{statistic}`"}
        for title, source in (("asymptotic", "asymptotic"), ("default", "bootstrap")):
            # A statistic that few panels admit, such as a factor's, would show only noise.
            enough = found["replications"] >= found["replications"].median() / 2
            rates = 100 * found.loc[enough & (found["inference"] == source), "value"]
            spread = f"{rates.median():.0f} ({rates.min():.0f} to {rates.max():.0f})"
            row[title] = spread if len(rates) else ""
        rows.append(row)
    return markdown(pd.DataFrame(rows))


def tables(results):
    sizes = headline_sizes(results)
    default = sizes.query("inference == 'bootstrap'")
    found = {"counts": counts(sizes)}
    for family, rates in default.groupby("family", sort=False):
        found[family] = by_design(rates)
    power = results.query("family == 'power' and inference == 'bootstrap'")
    found["power"] = by_design(power[power["statistic"] == power["model"].map(HEADLINES)], 0)
    gain = results.query("family == 'gain' and inference == 'bootstrap' and statistic == 'P_e'")
    found["gain"] = by_design(gain, 0)
    found["intervals"] = by_design(results.query("measure == 'coverage'"), 0)
    return found | {"statistics": every_statistic(results)}


def picture(results):
    from matplotlib.figure import Figure

    sizes = headline_sizes(results)
    sizes = sizes[sizes["model"].isin(list(UNIT_ROOT_TESTS))]
    names = list(UNIT_ROOT_TESTS)
    figure = Figure(figsize=(9.5, 4.8), layout="constrained")
    axes = figure.subplots(1, 2, sharex=True, sharey=True)
    titles = {"asymptotic": "Asymptotic p-values", "bootstrap": "Default p-values"}
    for ax, (source, title) in zip(axes, titles.items(), strict=True):
        ax.axvspan(2, 8, color="#dfeee0", label="2-8%")
        families = sizes[sizes["inference"] == source].groupby("family", sort=False)
        for k, (family, cells) in enumerate(families):
            height = cells["model"].map(names.index) + (k - 2) / 7
            ax.plot(100 * cells["value"], height, "os^vD"[k], ms=3, alpha=0.7, label=family)
        ax.set_xscale(
            "function",
            functions=(lambda x: np.sign(x) * np.sqrt(np.abs(x)), lambda x: x * np.abs(x)),
        )
        ax.set(title=title, xlabel="true nulls rejected at the 5% level (%)", xlim=(0, 102))
        ax.set_xticks([0, 1, 5, 10, 25, 50, 100])
        ax.spines[["top", "right"]].set_visible(False)
    axes[0].set_yticks(range(len(names)), names)
    axes[0].invert_yaxis()
    axes[1].legend(title="designs", frameon=False, loc="upper right", fontsize=9)
    return figure


def update(page, found):
    """Replace the table under each of the page's markers, such as <!-- table: hard -->."""
    marked = r"(<!-- table: (\w+) -->\n\n)(?:\|.*\n)+"
    text = re.sub(marked, lambda m: m[1] + found[m[2]] + "\n", page.read_text(encoding="utf-8"))
    page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Audit the size of every statistic.")
    parser.add_argument("--replications", type=int, default=500)
    parser.add_argument("--random-seeds", type=int, default=RANDOM_SEEDS)
    parser.add_argument("--n-jobs", type=int, default=-1)
    parser.add_argument("--path", default="size-audit.study", help="where finished work is kept")
    parser.add_argument("--page", type=Path, help="a page whose tables are replaced")
    options = vars(parser.parse_args())
    page = options.pop("page")
    results = audit(**options)
    # Declaring these designs their own null saves a second run, but their rates are not sizes.
    measure = results["measure"].mask(results["family"].isin(["power", "gain"]).to_numpy(), "power")
    results.assign(measure=measure).to_csv("size-audit.csv", index=False, float_format="%.4g")
    picture(results).savefig((page or Path("size.md")).with_name("size-audit.png"), dpi=110)
    print(*tables(results).values(), sep="\n\n")
    if page:
        update(page, tables(results))
