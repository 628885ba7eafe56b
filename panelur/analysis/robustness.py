"""Whether the verdict survives other lags, the other trend and other numbers of factors."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import pandas as pd

from panelur.analysis import verdict
from panelur.analysis.catalogue import Outcome, Request
from panelur.analysis.order import order_from
from panelur.errors import counted
from panelur.unitroot.union.results import PanicUnionResults

AS_SPECIFIED = "as specified"


def other_specifications(
    chosen: Request, union: PanicUnionResults
) -> Iterator[tuple[str, Request]]:
    """Yield the union test with one choice changed at a time."""
    for order in (union.lags // 2, union.lags + 2):
        if order != union.lags:
            yield counted(order, "lag"), chosen._replace(lags=order, missing="keep")
    label, trend = ("no trend", "c") if union.trend == "ct" else ("with a trend", "ct")
    yield label, chosen._replace(variable=replace(chosen.variable, trend=trend), missing="keep")
    for count in (union.n_factors - 1, union.n_factors + 1):
        if count >= 0:
            yield counted(count, "factor"), chosen._replace(own_options={"n_factors": count})


def robustness_table(
    outcomes: Mapping[str, Outcome], differences: list[float], alpha: float
) -> pd.DataFrame:
    """Tabulate the verdict of each test of the levels, given the differences' p-values."""
    rows = {
        label: (
            res.trend,
            res.lags,
            res.n_factors,
            res.pvalue,
            verdict.unit_root_in(res, alpha, order_from([res.pvalue, *differences], alpha)),
        )
        for label, res in outcomes.items()
        if isinstance(res, PanicUnionResults)
    }
    columns = ["trend", "lags", "n_factors", "pvalue", "unit_root_in"]
    return pd.DataFrame(list(rows.values()), index=list(rows), columns=columns)


def robustness_in_words(robustness: pd.DataFrame) -> str:
    """Call the verdict fragile only if the answer to "stationary or not" changes."""
    stationary = robustness["unit_root_in"] == "neither"
    changed, others = stationary.index[stationary != stationary.iloc[0]], len(stationary) - 1
    if len(changed) == 0:
        return f"The answer is the same in all {others} other specifications tried."
    answer = "not found to be stationary" if stationary.iloc[0] else "stationary"
    return (
        f"The answer is fragile: the panel is {answer} in {len(changed)} of {others} other "
        f"specifications ({'; '.join(changed)})."
    )
