"""`analyze`: one call from a formula to a verdict."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from panelur.analysis import verdict
from panelur.analysis.catalogue import (
    TESTS,
    lags_for,
    named_tests,
    refuse_equal_names,
    run_tests,
    seeded,
)
from panelur.analysis.results import Analysis
from panelur.analysis.robustness import other_specifications, robustness_in_words, robustness_table
from panelur.base.cautions import SAMPLE, on_the_data
from panelur.base.declarations import Hypothesis
from panelur.base.lags import check_lags
from panelur.base.results_of_tests import PanelTestResults
from panelur.base.test import PanelTest
from panelur.data.calendar import period_name, span_name
from panelur.data.formula import caller_scope, read_formula
from panelur.data.missing import MISSING, usable
from panelur.data.panel import Panel
from panelur.diagnostics.dependence import DependenceTest
from panelur.diagnostics.factor_number import select_factors
from panelur.dynamic.median_unbiased import MedianUnbiasedAR
from panelur.dynamic.results import MedianUnbiasedResults
from panelur.errors import PanelError, check_choice, check_level, counted, reject_unknown
from panelur.inference.draws import DrawOptions
from panelur.unitroot.classical.fisher import FisherTest
from panelur.unitroot.panic.model import PanicTest
from panelur.unitroot.panic.results import PanicResults, count_notes

_Outcomes = Mapping[str, PanelTestResults | PanelError]
_OPTIONS = (
    "entity",
    "time",
    "alpha",
    "reps",
    "rng",
    "missing",
    "lags",
    "n_jobs",
    "progress",
    "tests",
)
_ON_INTEGRATION = (Hypothesis.UNIT_ROOT, Hypothesis.STATIONARITY)


def analyze(
    formula: str,
    data: Any,
    *,
    entity: Hashable | None = None,
    time: Hashable | None = None,
    alpha: float = 0.05,
    reps: int = 999,
    rng: int | np.random.Generator | None = 0,
    missing: str = "raise",
    lags: int | str | None = None,
    n_jobs: int = 1,
    progress: bool | None = None,
    tests: Sequence[str | type[PanelTest]] | None = None,
    **unknown: Any,
) -> Analysis:
    """
    Find out whether a panel has unit roots, and which tests can be believed on it.

    The verdict is PANIC's alone. The other tests are run and marked as valid or not given that
    verdict, which is then repeated with other lags, trend and numbers of factors.

    Parameters
    ----------
    formula, data, entity, time
        See :meth:`PanelModel.from_formula`.
    alpha : float
        The significance level.
    reps, rng, n_jobs, progress
        See :meth:`PanelTest.fit`. Inference is always by bootstrap.
    missing : {"raise", "drop", "trim"}
        What to do with gaps inside a unit's span and with constant units. Units may start late
        or end early in any case: tests that need balance then use the largest balanced block.
    lags : int, "aic", "bic" or None
        The lag order. Tests that cannot take it use their default.
    tests : list, optional
        The tests to set beside the verdict: subclasses of :class:`PanelTest`, or the command
        line's names for them. By default, every built-in test of unit roots or stationarity.

    Returns
    -------
    Analysis

    References
    ----------
    Breitung, J. and Das, S. (2006). Testing for unit roots in panels with a factor structure.
    Working paper, University of Bonn.

    Examples
    --------
    >>> import panelur
    >>> data = panelur.datasets.load_oecd()
    >>> res = panelur.analyze("log(gdp) ~ 1 + trend", data, entity="country", time="year", reps=99)
    >>> res.unit_root_in, res.n_factors
    ('both', 1)
    """
    reject_unknown("analyze", unknown, _OPTIONS)
    options = DrawOptions.checked("bootstrap", reps, rng, n_jobs, progress)
    panel, trend = read_formula(formula, data, entity, time, caller_scope())
    return analyze_panel(panel, trend or "c", alpha, missing, lags, options, tests)


def analyze_panel(
    panel: Panel,
    trend: str,
    alpha: float,
    missing: str,
    lags: int | str | None,
    options: DrawOptions,
    tests: Any = None,
) -> Analysis:
    alpha, options = check_level(alpha), seeded(options)
    check_choice("missing", missing, MISSING)
    check_lags(lags, None, "selected", "analyze")
    if alpha * (options.reps + 1) < 1 - 1e-9:
        raise PanelError(
            f"reps={options.reps} can reject nothing at alpha={alpha}. Use {1 / alpha:.0f} or more."
        )
    # FisherTest asks least of a panel, so what it refuses no test can use.
    whole = FisherTest(panel, trend=trend, lags=lags, missing=missing).panel
    block = usable(whole, "trim", panels="balanced", least=10, owner="analyze")
    if tests is None:
        tests = [test for test in TESTS.values() if test.hypothesis in _ON_INTEGRATION]
    compared = named_tests([PanicTest, *named_tests(tests)])
    run = named_tests([*compared, DependenceTest])
    refuse_equal_names([test.__name__ for test in run])
    requests = {
        test.__name__: (
            test,
            block if test.traits.panels == "balanced" else whole,
            {"trend": trend, "lags": lags_for(test, lags), "missing": missing},
        )
        for test in named_tests([*run, FisherTest])
    }
    names = list(requests)
    variants = dict(other_specifications(block, trend, lags))
    requests |= {label: (PanicTest, block, changed) for label, changed in variants.items()}
    outcomes = run_tests(requests, options)
    if all(isinstance(outcome, PanelError) for outcome in outcomes.values()):
        raise PanelError(str(outcomes["FisherTest"]))
    fitted = {name: res for name, res in outcomes.items() if isinstance(res, PanelTestResults)}
    notes = list(block.notes)
    panic = where = None
    if isinstance(found := outcomes["PanicTest"], PanicResults):
        panic, where = found, verdict.unit_root_in(found, alpha)
        words = verdict.in_words(panic, alpha)
        notes += [c.text for c in on_the_data(panic.cautions) if c.text not in notes]
        notes += count_notes(panic.n_factors, panic.n_periods)
    else:
        words = f"There is no verdict, because it rests on PANIC, which cannot run. {found}"
    for name, res in fitted.items():  # a test may need longer units than the others
        left_out = [caution.text for caution in res.cautions if caution.kind == SAMPLE]
        notes += [f"{name}: {text}" for text in left_out if name in names and text not in notes]
    robustness = robustness_table(outcomes, list(variants), alpha)
    if panic is not None:
        words += robustness_in_words(robustness)
        dependence = fitted.get("DependenceTest")
        if panic.n_factors == 0 and dependence and dependence.pvalue <= alpha:
            words += " The units do move together, so BIC3 may have missed a factor."
    if block is not whole:
        used = f"balanced block of {counted(block.n_entities, 'unit')}, {span_name(block.periods)}"
        notes.append(
            "The panel is unbalanced. Tests that take such panels use all of it; "
            f"the others use the {used}, "
            "and units outside it have NaN for PANIC's results and are not listed as stationary."
        )
        words += f" It rests on the {used}."
    if any(name not in fitted for name in names):
        notes.append(
            "A test that cannot run has NaN in place of its figures, and gives the reason."
        )
    persistence = _persistence(block, trend, options, notes) if where == "neither" else None
    return Analysis(
        title=f"Unit Root Analysis of {panel.name}",
        notes=notes,
        verdict=words,
        unit_root_in=where,
        n_factors=None if panic is None else panic.n_factors,
        tests=_tests(compared, outcomes, where, panic),
        units=_units(whole, fitted.get("FisherTest"), panic, alpha),
        robustness=robustness,
        results={name: res for name, res in fitted.items() if name in names},
        persistence=persistence,
        variable=panel.name,
        trend=trend,
        alpha=alpha,
        reps=options.reps,
        seed=options.seed,
        missing=missing,
        lags=lags,
        _data=whole.to_frame(),
        _selection=None if panic is None else select_factors(block, trend=trend),
    )


def _tests(
    compared: Sequence[type[PanelTest]],
    outcomes: _Outcomes,
    where: str | None,
    panic: PanicResults | None,
) -> pd.DataFrame:
    def row(res: PanelTestResults, name: str, valid: bool, reason: str) -> tuple[Any, ...]:
        statistic, pvalue = (res.tests[column][name] for column in ("statistic", "pvalue"))
        return name, statistic, pvalue, res.lags, res.n_entities, res.n_periods, valid, reason

    rows: dict[str, tuple[Any, ...]] = {}
    for test in compared:
        res, label = outcomes[test.__name__], test.__name__
        if isinstance(res, PanelError):
            rows[label] = ("", *[np.nan] * 5, False, f"Cannot run. {res}")
        elif res is panic:
            rows[label] = row(
                res, "P_e", True, "Tests the idiosyncratic parts, whatever the factors are."
            )
            for factor_test in res.tests.index.intersection(["ADF_F", "MQ_c"], sort=False)[:1]:
                reason = "Tests the factors, whatever the idiosyncratic parts are."
                rows[f"{label} (factors)"] = row(res, factor_test, True, reason)
        else:
            judgement = verdict.validity(test, res, where, panic.n_factors if panic else 0)
            rows[label] = row(res, res.tests.index[0], *judgement)
    columns = ["name", "statistic", "pvalue", "lags", "n_entities", "n_periods", "valid", "reason"]
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="test"), columns)


def _units(
    whole: Panel, series: PanelTestResults | None, panic: PanicResults | None, alpha: float
) -> pd.DataFrame:
    ends = {"first": whole.spans[:, 0], "last": whole.spans[:, 1]}
    units = pd.DataFrame(
        {name: [period_name(p) for p in whole.periods[at]] for name, at in ends.items()},
        whole.entities,
    )
    if series is not None:
        units = units.assign(ADF=series.units["t"], pvalue=series.units["pvalue"])
    if panic is not None:
        units = units.assign(ADF_e=panic.units["ADF_e"], pvalue_e=panic.units["pvalue"])
        units["stationary_e"] = units.index.isin(panic.stationary_units(alpha))
    return units


def _persistence(
    block: Panel, trend: str, options: DrawOptions, notes: list[str]
) -> MedianUnbiasedResults | None:
    try:
        model = MedianUnbiasedAR(
            block, trend=trend, method="pfgmu" if block.n_entities > 2 else "pemu"
        )
        res = model.fit("bootstrap", options.reps, options.seed, options.n_jobs, options.progress)
    except PanelError as error:
        notes.append(f"There is no half-life. {error}")
        return None
    notes += [f"Half-life: {note}" for note in res.notes if note not in notes]
    return res
