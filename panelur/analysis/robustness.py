"""Whether the verdict survives other lags, the other trend and other numbers of factors."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from panelur.analysis import verdict
from panelur.base.results_of_tests import PanelTestResults
from panelur.data.panel import Panel
from panelur.errors import PanelError, counted
from panelur.unitroot.panic.model import PanicTest
from panelur.unitroot.panic.results import PanicResults


def other_specifications(
    block: Panel, trend: str, lags: int | str | None
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield PANIC's options with one choice changed at a time."""
    chosen: dict[str, Any] = {"trend": trend, "lags": lags}
    try:
        model = PanicTest(block, **chosen)
    except PanelError:
        return
    for order in (model.lags // 2, model.lags + 2):
        if order != model.lags:
            yield counted(order, "lag"), chosen | {"lags": order}
    other = ("no trend", "c") if trend == "ct" else ("with a trend", "ct")
    yield other[0], chosen | {"trend": other[1]}
    for count in (model.n_factors - 1, model.n_factors + 1):
        if 0 <= count <= model.most_factors():
            yield counted(count, "factor"), chosen | {"n_factors": count}


def robustness_table(
    outcomes: Mapping[str, PanelTestResults | PanelError], variants: list[str], alpha: float
) -> pd.DataFrame:
    rows = {
        "as specified" if key == "PanicTest" else key: (
            res.trend,
            res.lags,
            res.n_factors,
            res.pvalue,
            verdict.unit_root_in(res, alpha),
        )
        for key in ("PanicTest", *variants)
        if isinstance(res := outcomes[key], PanicResults)
    }
    columns = ["trend", "lags", "n_factors", "pvalue", "unit_root_in"]
    return pd.DataFrame(list(rows.values()), index=list(rows), columns=columns)


def robustness_in_words(robustness: pd.DataFrame) -> str:
    verdicts = robustness["unit_root_in"]
    changed = verdicts.index[verdicts != verdicts.iloc[0]]
    if len(changed) == 0:
        return f" The verdict survives all {len(verdicts) - 1} other specifications tried."
    return (
        f" The verdict is fragile: it changes in {len(changed)} of {len(verdicts) - 1} other "
        f"specifications ({'; '.join(changed)})."
    )
