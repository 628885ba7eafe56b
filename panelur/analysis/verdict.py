"""The rule that gives the verdict, and the verdict in words."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from panelur.dynamic.results import half_life
from panelur.errors import counted
from panelur.output.blocks import p_equals
from panelur.unitroot.union.results import PanicUnionResults

POWER_ROOTS = (0.95, 0.9, 0.8, 0.5)
_WHERE = {
    "both": (
        "In levels, a unit root is rejected neither in what the units share nor in their own parts."
    ),
    "common": (
        "In levels, a unit root is rejected in the units' own parts but not in what they share. "
        "So at least some units look cointegrated, and pooled tests can reject although every "
        "series has one."
    ),
    "idiosyncratic": (
        "In levels, a unit root is not rejected in the units' own parts, and none is found in "
        "common factors."
    ),
    "neither": (
        "That is evidence of stationarity in what the units share and in some or all of their "
        "own parts."
    ),
}


def unit_root_in(union: PanicUnionResults, alpha: float, order: int | None) -> str:
    """Return where a unit root is not rejected. No other test has a say."""
    stands = ~(union.tests["pvalue"] <= alpha)  # a row without a p-value has rejected nothing
    own = stands["idiosyncratic"]
    # Integrated own parts have a leading direction by chance, so it counts only without them.
    common = stands.get("common", False) or (not own and stands.get("weak_trend", False))
    if common:
        return "both" if own else "common"
    if own:
        return "idiosyncratic"
    return "neither" if order == 0 else "both"


def in_words(
    union: PanicUnionResults,
    alpha: float,
    pvalues: Sequence[float],
    order: int | None,
    power: "pd.Series[float] | None",
) -> str:
    """State the order of integration, where a unit root is, and what the panel could have shown."""
    length = int(union.idiosyncratic.count().median())
    sentences = [_order(union, alpha, pvalues, order, length)]
    if order in (0, 1):  # otherwise no rejection in levels can be trusted, of any part
        sentences.append(_WHERE[unit_root_in(union, alpha, order)])
    if power is not None:
        sentences.append(_power(power))
        if power[0.5] < 0.5:
            sentences.insert(
                0,
                f"This panel is too short to tell whether {union.variable} is stationary, since "
                "the test would probably miss even a quick return to the mean or trend.",
            )
    if abs(union.pvalue - alpha) < 2 * (alpha * (1 - alpha) / union.reps) ** 0.5:
        sentences.append("The p-value is within simulation error of the level, so use more draws.")
    return " ".join(sentences)


def _order(
    union: PanicUnionResults, alpha: float, pvalues: Sequence[float], order: int | None, length: int
) -> str:
    level, first, second = (f"({p_equals(p)})" for p in pvalues)
    name, at = union.variable, f"at the {100 * alpha:g}% level the union test"
    if order == 0:
        around = " around a trend" if union.trend == "ct" else ""
        if terms := union.options.get("terms"):
            around += f", allowing for {terms}"
        return f"{name} is stationary{around}, I(0): {at} rejects a unit root in levels {level}."
    if order == 1:
        return (
            f"{name} is best treated as I(1): {at} does not reject a unit root in levels {level}, "
            f"but rejects one in first differences {first}."
        )
    if np.isnan(pvalues[1:]).any():
        found = (
            f"the differences cannot be tested, and in levels the union test gives {level[1:-1]}"
        )
    elif order == 2:
        found = f"{at} rejects a unit root in second differences {second}, "
        found += f"but not in first differences {first}"
    else:
        found = f"{at} does not reject a unit root even in second differences {second}"
    words = (
        f"For {name}, I(2) cannot be ruled out: {found}. That is not a finding of I(2), since a "
        f"test on {counted(length, 'period')} may simply lack the power, and a shift in mean "
        "growth has the same effect."
    )
    if union.pvalue <= alpha:
        words += f" The rejection in levels {level} does not count, since I(2) series can give one."
    return words


def _power(power: "pd.Series[float]") -> str:
    lives = half_life(power.index.to_numpy()).round().astype(int)
    chances = "; ".join(
        f"{_coarsely(chance)} with a half-life of {counted(life, 'period')} (root {root:g})"
        for root, chance, life in zip(power.index, power, lives, strict=True)
    )
    return (
        "A failure to reject is not proof. Were this panel stationary, the chance of rejecting "
        f"would be {chances}."
    )


def _coarsely(chance: float) -> str:
    if chance < 0.05 or chance > 0.95:
        return "under 5%" if chance < 0.05 else "over 95%"
    return f"about {min(max(round(10 * chance), 1), 9) * 10}%"
