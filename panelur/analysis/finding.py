"""From the union test of the levels to a finding: the order, its power and its robustness."""

import math
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from panelur.analysis import verdict
from panelur.analysis.catalogue import Outcome, run_tests
from panelur.analysis.order import order_from, order_requests, pvalues_of
from panelur.analysis.robustness import (
    AS_SPECIFIED,
    by_date,
    other_specifications,
    robustness_in_words,
    robustness_table,
    run_until_clear,
    searches,
    searches_in_words,
)
from panelur.analysis.variables import Variable
from panelur.base.power import power_at
from panelur.data.panel import Panel
from panelur.inference.draws import DrawOptions
from panelur.unitroot.union.results import PanicUnionResults

POWER_REPS = 199


class Finding(NamedTuple):
    words: str
    robustness: pd.DataFrame
    order: int | None = None
    unit_root_in: str | None = None
    n_factors: int | None = None
    power: "pd.Series[float] | None" = None
    panel: Panel | None = None  # the cells on which it rests


def find(
    variable: Variable,
    union: Outcome,
    lags: int | str | None,
    missing: str,
    alpha: float,
    options: DrawOptions,
) -> Finding:
    if not isinstance(union, PanicUnionResults):
        words = f"There is no verdict, because the union test cannot run. {union}"
        return Finding(words, robustness_table({}, [], alpha))
    if math.isnan(union.pvalue):
        words = "There is no verdict, because the union test's draws fail. Use fewer lags or terms."
        return Finding(words, robustness_table({}, [], alpha))
    level, *differenced = order_requests(variable, lags, missing).values()
    differences = pvalues_of(list(run_tests(dict(enumerate(differenced)), options).values()))
    pvalues = [union.pvalue, *differences]
    order = order_from(pvalues, alpha)
    variants = run_until_clear(dict(other_specifications(level, union)), alpha, options)
    choices = {AS_SPECIFIED: union, **variants}
    fragility = robustness_in_words(robustness_table(choices, differences, alpha), alpha)
    model, power, searched = level.model(), None, {}
    if union.pvalue > alpha:
        fewer = replace(options, reps=max(POWER_REPS, round(2 / alpha))).restarted()
        power = power_at(model, verdict.POWER_ROOTS, alpha, fewer)
        searched = by_date(run_until_clear(dict(searches(level)), alpha, options), union)
    answer = verdict.in_words(union, alpha, pvalues, order, power)
    words = f"{answer} {fragility} {searches_in_words(searched, alpha)}".strip()
    robustness = robustness_table(choices | searched, differences, alpha)
    where = verdict.unit_root_in(union, alpha, order)
    return Finding(words, robustness, order, where, union.n_factors, power, model.selected_panel)
