"""
Time panelur beside its peers in one run, and print the tables of docs/performance.md.

The peers are a loop over statsmodels' adfuller and, if installed, R's plm and gretl (Debian's
r-cran-plm and gretl). The first table has the default options, and so uses every core. In the
others a fit has one thread and 2 lags, where it takes lags. Times include building the model.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from size_audit import OTHER_TESTS, UNIT_ROOT_TESTS
from statsmodels.tsa.stattools import adfuller
from threadpoolctl import threadpool_limits

import panelur
from panelur.simulation import Factors, Process, Roots

FACTOR_TESTS = (
    "union",
    "PANIC",
    "Westerlund",
    "Phillips-Sul",
    "Breitung-Das",
    "Moon-Perron",
    "CIPS",
)
HEADER = "| work | panelur | peer | times faster | target | |\n" + "|---" * 6 + "|"
ONE_THREAD = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
PLM = """library(plm); y <- read.csv("wide.csv", header = FALSE)
cat(system.time(purtest(y, test="ips", exo="intercept", lags=2, dfcor=TRUE))[["elapsed"]])"""
GRETL = """open long.csv --quiet
setobs 200 1:1 --stacked-time-series
set stopwatch
levinlin 2 value --quiet
printf "\\n%f\\n", $stopwatch
"""


def seconds(work, repeats=5):
    """The best of a few runs."""
    best = np.inf
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        best = min(best, time.perf_counter() - start)
    return best


def panel(n_periods, n_units):
    return pd.DataFrame(Process(n_units, n_periods, [Factors(1), Roots(1)]).sample(0))


def fit(test, y, inference="asymptotic", reps=999):
    takes_lags = test not in (panelur.HarrisTzavalisTest, panelur.HomogeneityTest)
    return test(y, lags=2 * takes_lags).fit(inference, reps, n_jobs=1, progress=False)


def loop(y):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        return [adfuller(series, 2, "c", None) for series in y.to_numpy().T]


def external(command, folder):
    """The seconds that another program reports for its own test, without reading the data."""
    if not shutil.which(command[0]):
        return np.nan
    done = subprocess.run(command, cwd=folder, env=ONE_THREAD, capture_output=True, text=True)
    figures = [word for word in done.stdout.split() if word.replace(".", "", 1).isdigit()]
    return float(figures[-1]) if done.returncode == 0 and figures else np.nan


def row(work, ours, peer, theirs, target):
    aim = " | "
    if target:
        verdict = "met" if theirs / ours >= target else "missed"
        aim = f"{target:.2g} | {'peer did not run' if np.isnan(theirs) else verdict}"
    times = f"{1000 * ours:,.1f} ms | {peer}, {1000 * theirs:,.0f} ms"
    ratio = f"{theirs / ours:,.{2 if theirs < 10 * ours else 0}f}"
    print(f"| {work} | {times} | {ratio} | {aim} |", flush=True)


def loop_on_draws(n_periods, n_units, scale):
    """The loop's time on 1,000 N series, in proportion to its time on 4,000 of them."""
    y = panel(n_periods, 4000 // scale)
    return seconds(partial(loop, y), 3) * 1000 * n_units / y.shape[1] / scale


def main_job(scale):
    print(HEADER)
    options = {"reps": max(999 // scale, 19), "progress": False}
    world = panelur.datasets.load_world().set_index(["country", "year"])
    if scale > 1:
        world = world.loc[:"B"]
    formula, shape = "log(gdp) ~ 1 + trend", world["gdp"].unstack(0).shape
    looped, repeats = loop_on_draws(*shape, scale), 1 if scale > 1 else 3
    ours = seconds(partial(panelur.analyze, formula, world, **options), repeats)
    row("`analyze`, world panel", ours, "loop", looped, 20)
    ours = seconds(
        lambda: panelur.PanicUnionTest.from_formula(formula, world).fit(**options), repeats
    )
    row("union, world panel", ours, "loop", looped, 60)

    wide = panel(25, 3000 // scale)
    work = partial(panelur.analyze, "y", wide.unstack().to_frame("y"), **options)
    ours = seconds(work, 1)
    megabytes = peak_memory(work) / 1e6
    name = f"`analyze`, N = {wide.shape[1]:,}, T = 25, at a peak of {megabytes:.0f} MB"
    row(name, ours, "loop", loop_on_draws(*wide.shape, scale), 50)

    small, looped = panel(100, 20), loop_on_draws(100, 20, scale)
    for name in (*FACTOR_TESTS, "multivariate"):
        test = UNIT_ROOT_TESTS[name]
        ours = seconds(lambda test=test: test(small).fit(**options), 2 * repeats - 1)
        row(f"{name}, N = 20, T = 100", ours, "loop", looped, 60)


def peak_memory(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def importing(scale, folder):
    """Time fresh interpreters in turn, with compiled bytecode as in an installed package."""
    env = ONE_THREAD | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(folder)}
    times = {"import pandas": [], "import panelur": [], "from panelur import analyze": []}
    for code in list(times) * (1 if scale > 1 else 10):
        command = [sys.executable, "-c", code]
        run = partial(subprocess.run, command, env=ONE_THREAD if scale > 1 else env, check=True)
        times[code].append(seconds(run, 1))
    theirs = min(times.pop("import pandas"))
    for (code, ours), target in zip(times.items(), (1 / 1.25, None), strict=True):
        row(f"`{code}`", min(ours), "`import pandas`", theirs, target)


def against_peers(scale, folder):
    print("\n" + HEADER)
    wide, ips = panel(200, 2000 // scale), panelur.ImPesaranShinTest
    long = wide.rename_axis("period").melt(ignore_index=False, var_name="unit").reset_index()
    wide.to_csv(folder / "wide.csv", header=False, index=False)
    long[["value"]].to_csv(folder / "long.csv", index=False)
    (folder / "llc.inp").write_text(GRETL)
    long["unit"] = "unit " + long["unit"].astype(str)

    def by_formula():
        return ips.from_formula("value ~ 1", long, entity="unit", time="period", lags=2).fit(
            "asymptotic"
        )

    work, ours = (
        f"IPS, asymptotic, N = {wide.shape[1]:,}, T = 200",
        seconds(partial(fit, ips, wide), 15),
    )
    looped = seconds(partial(loop, wide), 3)
    row(work, ours, "loop", looped, 50)
    row("the same", ours, "plm", external(["Rscript", "-e", PLM], folder), 1)
    row("the same, long with text labels", seconds(by_formula), "loop", looped, 10)
    llc = seconds(partial(fit, panelur.LevinLinChuTest, wide))
    row(
        "Levin-Lin-Chu, same size", llc, "gretl", external(["gretlcli", "-b", "llc.inp"], folder), 1
    )
    small, reps = panel(100, 20), max(999 // scale, 19)
    looped = loop_on_draws(100, 20, scale)
    for name, test in UNIT_ROOT_TESTS.items():
        ours = seconds(partial(fit, test, small, "bootstrap", reps), 1 if scale > 1 else 5)
        row(
            f"{name}, {reps} draws, N = 20, T = 100",
            ours,
            "loop",
            looped,
            60 if test is ips else 10,
        )

    importing(scale, folder)
    large = panel(200, 10_000 // scale).rename(columns="unit {}".format).set_axis(range(1801, 2001))
    rows = large.round(6).rename_axis("year").melt(ignore_index=False, var_name="country")
    for order, frame in (("sorted", rows), ("shuffled", rows.sample(frac=1, random_state=0))):
        frame.to_csv(path := folder / "large.csv")
        ours, theirs = (
            seconds(partial(read, path), 3) for read in (panelur.read_panel, pd.read_csv)
        )
        row(f"`read_panel`, {len(rows):,} {order} rows", ours, "`read_csv`", theirs, 1 / 3)
    timed = {}
    for mark in ",.":
        rows.to_csv(path, sep=";", decimal=mark)
        timed[mark] = seconds(partial(panelur.read_panel, path), 3)
    row("`read_panel`, decimal commas", timed[","], "decimal points", timed["."], 1 / 3)


def with_five_spans(y):
    starts = np.arange(y.shape[1]) % 5 * (len(y) // 10)
    return y.mask(np.arange(len(y))[:, None] < starts)


def scaling(scale):
    print("\n| test | time, N x 10 | memory | time, T x 10 | memory |\n" + "|---" * 5 + "|")
    shapes = [((200, 1000), (200, 10_000)), ((200, 100), (2000, 100))]
    pairs = [
        [panel(n_periods, max(n_units // scale, 5)) for n_periods, n_units in pair]
        for pair in shapes
    ]
    cases = [(name, test, pairs) for name, test in (UNIT_ROOT_TESTS | OTHER_TESTS).items()]
    ragged = [[with_five_spans(y) for y in pair] for pair in pairs]
    for name, test, pairs in [*cases, ("dependence, five spans", panelur.DependenceTest, ragged)]:
        cells = []
        for pair in pairs:
            try:
                fit(test, pair[1])
            except panelur.PanelError:
                cells += ["does not admit it", ""]
                continue
            before, after = (seconds(partial(fit, test, y), 1 if scale > 1 else 5) for y in pair)
            peak = peak_memory(partial(fit, test, pair[1]))
            cells += [
                f"{after / before:.1f} ({1000 * after:,.0f} ms)",
                f"{peak / (8 * pair[1].size):.1f}",
            ]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Time panelur beside its peers.")
    parser.add_argument(
        "--scale", type=int, default=1, help="divide N and the draws by this, for a quick look"
    )
    scale = parser.parse_args().scale
    main_job(scale)
    with threadpool_limits(1), tempfile.TemporaryDirectory() as folder:
        against_peers(scale, Path(folder))
        scaling(scale)
