"""
Size, power and dating with seasonals, breaks and outliers, and how often the seasonal note shows.

Prints the tables of docs/terms.md. With ``--page docs/terms.md`` it puts them into that page.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from size_audit import HEADLINES, TESTS, by_design, markdown, update

import panelur
from panelur.simulation import (
    AR,
    Design,
    Factors,
    LevelBreak,
    Normal,
    Process,
    Roots,
    Seasonal,
    TrendBreak,
    run_study,
)

LEVEL, TREND = LevelBreak(Normal(5, 3)), TrendBreak(Normal(0.7, 0.5))
SHOCKS = [Factors(1), AR(0.2)]


def spike(y, rng):
    y[:, 30] += rng.normal(-8, 3, y[:, 30].shape)
    return y


# The trend, the terms, the step that puts them into the data, and T.
CASES = {
    "level, known": ("c", "level_break(30)", LEVEL, 60),
    "level, estimated": ("c", "level_break()", LEVEL, 60),
    "trend, known": ("ct", "trend_break(30)", TREND, 60),
    "trend, estimated": ("ct", "trend_break()", TREND, 60),
    "outlier": ("c", "outlier(30)", spike, 60),
    "quarters": ("c", "seasonal(4)", Seasonal(4, 3), 60),
    "months": ("c", "seasonal(12)", Seasonal(12, 3), 96),
}
MODELS = {name: TESTS[name] for name in ("PANIC", "Westerlund", "Breitung-Das", "IPS", "CIPS")}


def designs(shocks, root=1.0, after=(), absent=True):
    """Every statistic is invariant to a known term, so only estimated ones are also left out."""
    for name, (trend, terms, step, n_periods) in CASES.items():
        for steps in ([step], []) if absent and "()" in terms else ([step],):
            process = Process(20, n_periods, [*shocks, Roots(root), *after, *steps])
            yield Design(process, {"design": name}, {"trend": trend, "terms": terms}, "itself")


def rates(cells, models, statistic=None, **run):
    found = run_study(cells, models, reps=19, **run).query("inference == 'bootstrap'")
    found = found[found["statistic"] == (statistic or found["model"].map(HEADLINES))]
    return found.assign(model=f"union, `{statistic}`") if statistic else found


def dating(panels):
    rows = []
    for kind, name in (("level", "level, estimated"), ("trend", "trend, estimated")):
        trend, terms, step, n_periods = CASES[name]
        ys = Process(20, n_periods, [*SHOCKS, Roots(1), step]).sample(0, panels)
        fits = (panelur.BreitungTest(y, trend=trend, terms=terms).fit("asymptotic") for y in ys)
        errors = np.abs([res.breaks[kind][0] - 30 for res in fits])
        shares = {"exact": errors == 0, "within two periods": errors <= 2}
        rows.append(
            {"break": kind, **{key: round(100 * hit.mean()) for key, hit in shares.items()}}
        )
    return markdown(pd.DataFrame(rows))


def seasonal_notes(panels):
    def noted(steps, n_periods):
        index = pd.period_range("2000Q1", periods=n_periods, freq="Q")
        ys = Process(20, n_periods, [Factors(1), *steps]).sample(0, panels)
        fits = (panelur.BreitungTest(pd.DataFrame(y, index)).fit("asymptotic") for y in ys)
        return (
            f"{100 * np.mean([any('seasonal' in note for note in res.notes) for res in fits]):.1f}"
        )

    kinds = {
        "random walks": [Roots(1)],
        "white noise": [],
        "random walks with a pattern of size 3": [Roots(1), Seasonal(4, 3)],
    }
    rows = [
        {"panels": name, **{f"T = {t}": noted(steps, t) for t in (24, 60)}}
        for name, steps in kinds.items()
    ]
    return markdown(pd.DataFrame(rows))


def tables(panels, n_jobs):
    run = {"replications": panels, "n_jobs": n_jobs}
    union, dependence = ({name: TESTS[name]} for name in ("union", "dependence"))
    sizes = [
        rates(designs(SHOCKS), MODELS, **run),
        rates(designs(SHOCKS), union, "idiosyncratic", **run),
        rates(designs([], 0.0, [Factors(1, root=1)]), union, "common", **run),
        rates(designs([AR(0.2)]), dependence, **run),
    ]
    power = rates(designs(SHOCKS, 0.7, absent=False), {"IPS": TESTS["IPS"]}, **run)
    verdict = rates(designs([Factors(1)], 0.3, absent=False), union, **run)
    return {
        "size": by_design(pd.concat(sizes)),
        "power": by_design(pd.concat([power, verdict]), 0),
        "dating": dating(panels),
        "notes": seasonal_notes(panels),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Audit the further deterministic terms.")
    parser.add_argument("--panels", type=int, default=300)
    parser.add_argument("--n-jobs", type=int, default=-1)
    parser.add_argument("--page", type=Path, help="a page whose tables are replaced")
    args = parser.parse_args()
    found = tables(args.panels, args.n_jobs)
    print(*found.values(), sep="\n\n")
    if args.page:
        update(args.page, found)
