"""The rule that gives the verdict, and which tests are valid once it is known."""

from panelur.base import cautions
from panelur.base.declarations import Hypothesis
from panelur.base.results_of_tests import PanelTestResults
from panelur.base.test import PanelTest
from panelur.errors import counted
from panelur.output.blocks import p_equals
from panelur.unitroot.panic.results import PanicResults, count_trends


def _common_trends(panic: PanicResults, alpha: float) -> int:
    return count_trends(panic.n_factors, panic.tests, panic.trend_tests, alpha)


def unit_root_in(panic: PanicResults, alpha: float) -> str:
    """Return where PANIC does not reject a unit root. No other test has a say."""
    common, own = _common_trends(panic, alpha) > 0, panic.pvalue > alpha
    if common:
        return "both" if own else "common"
    return "idiosyncratic" if own else "neither"


def in_words(panic: PanicResults, alpha: float) -> str:
    """State the verdict, the evidence for it, and what it does not show."""
    where, r, trends = unit_root_in(panic, alpha), panic.n_factors, _common_trends(panic, alpha)
    opening = {
        "both": "A unit root cannot be rejected in what the units share, nor in their own parts.",
        "common": "A unit root is rejected in the units' own parts, but not in what they share.",
        "idiosyncratic": "A unit root cannot be rejected in the units' own (idiosyncratic) parts.",
        "neither": "A unit root is rejected, so there is evidence of stationarity.",
    }[where]
    own = f"the idiosyncratic parts give P_e = {panic.statistic:.2f} ({p_equals(panic.pvalue)})"
    if r == 0:
        shared = "no common factor is found"
    elif r == 1:
        decision = "not rejected" if trends else "rejected"
        factor_p = p_equals(panic.tests["pvalue"]["ADF_F"])
        shared = f"a unit root in the one common factor is {decision} ({factor_p})"
    else:
        shared = f"the {r} common factors hold an estimated {counted(trends, 'stochastic trend')}"
    caveat = {
        "common": (
            "So at least some units look cointegrated: each series would have a unit root even if "
            "pooled tests reject one. A failure to reject is not proof of that common trend."
        ),
        "neither": "That shows that some units are stationary, not that all are.",
    }.get(where, "Treat the series as nonstationary, though a failure to reject is not proof.")
    if abs(panic.pvalue - alpha) < 2 * (alpha * (1 - alpha) / panic.reps) ** 0.5:
        caveat += " P_e is within simulation error of the level, so use more draws."
    return f"{opening} At the {100 * alpha:g}% level {shared}, and {own}. {caveat}"


def validity(
    test: type[PanelTest], res: PanelTestResults, where: str | None, n_factors: int
) -> tuple[bool, str]:
    """Say whether a test's p-value can be believed, given where the unit root is, and why."""
    kinds, removed = {caution.kind for caution in res.cautions}, test.traits.removes_factors
    if test.hypothesis is Hypothesis.STATIONARITY:
        return True, "Opposite null: stationarity. Assumes AR(1) units."
    if test.hypothesis is not Hypothesis.UNIT_ROOT:
        return True, f"Another null: {test.hypothesis.value}. It says nothing of unit roots."
    if test.traits.lags == "none" and cautions.SERIAL_CORRELATION in kinds:
        return False, "Takes no lags, but the differences are serially correlated."
    if where is None:
        return False, "Cointegration between units cannot be ruled out without PANIC."
    if n_factors == 0:
        return True, "No common factor is found; the bootstrap allows for other dependence."
    if where == "common":
        return False, "Units look cointegrated: it can reject though all series are I(1)."
    leaves_some = removed == 1 and n_factors > 1
    if where == "idiosyncratic":
        if removed == 0:
            return False, "Keeps the stationary factor in, so it over-rejects."
        if leaves_some:
            return False, f"Removes one of {n_factors} stationary factors, so it over-rejects."
        if cautions.FACTOR_REMAINS in kinds:
            return False, "A stationary factor distorts it unless T is far above N."
        return True, "Removes the stationary common part."
    if leaves_some:
        return True, "Removes one factor; the bootstrap allows for the rest."
    return True, "The bootstrap allows for the dependence."
