"""Running tests on their draws, and assembling their results."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from panelur.base.evidence import (
    Draws,
    Reference,
    Tally,
    inference_notes,
    moments_table,
    tests_table,
)
from panelur.base.outcome import PanelTestResults
from panelur.base.results import specification
from panelur.base.statistic import Computed
from panelur.base.unit_tests import UnitTestResults
from panelur.inference.draws import DrawOptions, evaluate_draws
from panelur.inference.multiple import count_extreme, unit_pvalues
from panelur.inference.pvalues import rejects
from panelur.numerics.arrays import Array
from panelur.output.blocks import number, p_equals

if TYPE_CHECKING:
    from panelur.base.test import PanelTest


@dataclass
class Report:
    """The part of the results that a test fills in after the draws."""

    tests: pd.DataFrame
    conclusion: str
    notes: list[str]
    pvalues: tuple[Array, Array] | None  # of the unit t-ratios: alone, and family-wise
    cautions: list[str] = field(default_factory=list)  # notes that bear on the conclusion
    units: dict[str, Any] = field(default_factory=dict)
    extra: dict[str, Any] = field(default_factory=dict)  # fields of its own results class


def fit_together(
    observed: Sequence[tuple["PanelTest", Computed]], options: DrawOptions
) -> list[PanelTestResults]:
    """Fit tests of the same data and null on one set of draws."""
    first = observed[0][0]
    all_draws = [Draws() for _ in observed]
    with np.errstate(all="ignore"):
        if options.reps:
            tally = partial(_tally_each, [(test, data.unit_ratios) for test, data in observed])
            null, cells = first._null(options.inference), first.panel.values.size
            for tallies in evaluate_draws(null, tally, cells, options, options.inference):
                for draws, one in zip(all_draws, tallies, strict=True):
                    draws.add(one)
        pairs = zip(observed, all_draws, strict=True)
        return [_results(test, data, draws, options) for (test, data), draws in pairs]


def _tally_each(tests: Sequence[tuple["PanelTest", Array | None]], panels: Array) -> list[Tally]:
    return [_tally(test, unit_ratios, panels) for test, unit_ratios in tests]


def _tally(test: "PanelTest", unit_ratios: Array | None, panels: Array) -> Tally:
    computed = test._compute(panels)
    counts: Any = 0
    if unit_ratios is not None and computed.unit_ratios is not None:
        counts = count_extreme(unit_ratios, computed.unit_ratios)
    unconverged = 0 if computed.converged is None else int(np.sum(~computed.converged))
    return Tally(np.column_stack([computed[name] for name in test._names]), counts, unconverged)


def _conclude(test: "PanelTest", row: "pd.Series[float]") -> str:
    rejected = rejects(row, test.statistics[str(row.name)].tail)
    evidence = f"{row.name} = {number(row['statistic'])}"
    if rejected is None:
        return f"{evidence} has no p-value here, so nothing can be concluded; see the notes."
    if not np.isnan(row["pvalue"]):
        evidence += f", {p_equals(row['pvalue'])}"
    if rejected:
        return f"H0 is rejected at the 5% level ({evidence}): {test._if_rejected}."
    return f"H0 is not rejected at the 5% level ({evidence}): {test._if_not_rejected}."


def _results(
    test: "PanelTest", observed: Computed, draws: Draws, options: DrawOptions
) -> PanelTestResults:
    values = {name: float(observed[name]) for name in test._names}
    references = {
        name: Reference(test.statistics[name].tail, test._law(name), test._moments(name))
        for name, value in values.items()
        if np.isfinite(value)
    }
    drawn = draws.frame(test._names)
    if len(references) < len(values):
        drawn = drawn[list(references)]
    tests = tests_table(values, references, drawn)
    omitted = test._omitted | dict.fromkeys(
        (name for name in values if name not in references), "it is not finite on this panel."
    )
    cautions = (*test.panel.notes, *test._assumption_notes())
    notes = list(cautions)
    notes += [f"{name} is left out: {reason}" for name, reason in omitted.items() if reason]
    ratios, pvalues = observed.unit_ratios, None
    if ratios is not None and np.ndim(draws.unit_counts):
        pvalues = unit_pvalues(ratios, draws.unit_counts)
    report = Report(tests, _conclude(test, tests.iloc[0]), notes, pvalues)
    # A subclass that replaces `compute` with its own has no details to describe.
    described = observed.details is not None
    if described:
        test._describe(observed.details, report)
    if faults := "; ".join(test._asymptotic_faults()):
        notes.append(f"Asymptotic p-values are unreliable here (at the 5% level): {faults}.")
    if options.inference == "bootstrap" and (faults := "; ".join(test._bootstrap_faults())):
        notes.append(f"Known limit of the bootstrap (at the 5% level): {faults}.")
    if described and issubclass(test._results_class, UnitTestResults):
        report.extra["_familywise"] = pvalues and pvalues[1]
    return (test._results_class if described else PanelTestResults)(
        title=test._title if vars(type(test)).get("_title") else test._name,
        null_hypothesis=test.null_hypothesis,
        alternative_hypothesis=test.alternative_hypothesis,
        conclusion=report.conclusion,
        tests=tests,
        moments=moments_table(references, drawn),
        units=pd.DataFrame(report.units, index=test.panel.entities),
        null_distribution=drawn,
        notes=[
            *report.notes,
            *report.cautions,
            *inference_notes(references, drawn, draws.unconverged, options),
        ],
        _cautions=(*cautions, *report.cautions),
        _tails={name: known.tail for name, known in references.items()},
        **specification(test, options),
        **report.extra,
    )
