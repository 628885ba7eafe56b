"""Seasonals, breaks and outliers."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import panelur
from panelur import FisherTest, Hypothesis, ImPesaranShinTest, PanelError
from panelur.cli import main
from panelur.simulation import (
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
from tests.base.test_subclassing import Batched
from tests.helpers import KEYS, ar1, oecd, ragged, shocks, statistics, walks
from tests.recording import LastLevel, draws_of
from tests.unitroot.test_invariance import TESTS

TAKING_TERMS = [t for t in TESTS if t.hypothesis in (Hypothesis.UNIT_ROOT, Hypothesis.INDEPENDENCE)]
EVERY_KIND = "seasonal(4) + level_break(20) + trend_break(35) + outlier(41) + level_break(50)"
TIME = np.arange(60)[:, None]
COLUMNS = np.hstack(
    [TIME % 4 == [1, 2, 3], TIME >= 20, np.maximum(TIME - 35, 0), TIME == 41, TIME >= 50]
)


def long(y):
    wide = pd.DataFrame(y).rename_axis(index="t", columns="i")
    return wide.melt(ignore_index=False).reset_index().set_index(["i", "t"])


@pytest.mark.parametrize("test", [*TAKING_TERMS, Batched])
@settings(max_examples=5)
@given(seed=st.integers(0, 10**6))
def test_every_statistic_is_invariant_to_the_coefficients(test, seed):
    rng, y = np.random.default_rng(seed), walks(seed, 60)
    if test.traits.panels != "balanced" and test is not panelur.CIPSTest:
        y[:, 1:] = ragged(y[:, 1:], rng)
        y[:25, 1] = np.nan  # this unit never sees the first break
    if test.traits.panels == "gaps" and test is not panelur.CIPSTest:
        y[19:22, 2] = np.nan  # and this one has it inside a gap
    shifted = y + COLUMNS @ rng.normal(0, 30, (7, 8))
    before, after = (statistics(test, v, trend="ct", terms=EVERY_KIND) for v in (y, shifted))
    assert after.to_dict() == approx(before.to_dict(), rel=1e-5, abs=1e-6)


def test_the_terms_are_removed_with_coefficients_from_the_differences():
    y = walks(0, 60)
    regressors = np.column_stack([np.diff(COLUMNS, axis=0), np.ones(59)])
    b = np.linalg.lstsq(regressors, np.diff(y, axis=0), rcond=None)[0][:-1]
    assert FisherTest(y, trend="ct", terms=EVERY_KIND).panel.values == approx(y - COLUMNS @ b)


@pytest.mark.parametrize("kind", ["level", "trend"])
@given(seed=st.integers(0, 10**6))
def test_an_estimated_date_is_the_best_in_the_middle_of_the_sample(kind, seed):
    y = walks(seed, 60, 3)
    x = np.diff(y, axis=0) - np.diff(y, axis=0).mean(axis=0)
    z = x / x.std(axis=0)

    def left(date):
        term = np.diff(date <= TIME if kind == "level" else np.maximum(TIME - date, 0), axis=0)
        return np.linalg.lstsq(np.column_stack([term, np.ones(59)]), z, rcond=None)[1].sum()

    res = FisherTest(y, trend="ct", terms=f"{kind}_break()").fit("asymptotic")
    assert res.breaks[kind] == [min(range(9, 51), key=left)]
    assert f"{kind}_break({res.breaks[kind][0]})" in str(res)
    assert res.tests["pvalue"].isna().all()
    assert res.units["pvalue"].isna().all()


def test_draws_lose_their_terms_too_and_a_date_is_searched_for_in_each():
    y = walks(0, 60) + 20 * (TIME >= 30)
    known, searched = (
        np.abs(np.diff(draws_of(LastLevel, y, lags=2, terms=terms), axis=1)).max(axis=2) < 1e-9
        for terms in ("level_break(30)", "level_break()")
    )
    assert known[:, 29].all()
    assert (searched.sum(axis=1) == 1).all()
    assert len(set(searched.argmax(axis=1))) > 1


@pytest.mark.parametrize("test", [panelur.PanicTest, panelur.PanicUnionTest])
def test_estimating_a_trend_break_never_lowers_the_pvalue(test):
    for seed in range(4):
        y = walks(seed, 60) + 3 * np.maximum(TIME - 30, 0)
        searched = test(y, trend="ct", terms="trend_break()").fit(reps=99)
        known = test(y, trend="ct", terms=f"trend_break({searched.breaks['trend'][0]})").fit(
            reps=99
        )
        assert (searched.tests["pvalue"] >= known.tests["pvalue"]).all()


def test_the_filter_is_corrected_for_the_seasonals():
    y = walks(0, 41, 2000, factors=0)
    null = panelur.DependenceTest(y, lags=4, terms="seasonal(4)").null_sampler("bootstrap")
    # Uncorrected, the fourth lag is below -0.1. The correction is of first order only.
    assert null.own.coefficients.mean(axis=1) == approx(np.zeros(4), abs=0.04)


@pytest.mark.parametrize(
    ("index", "date"),
    [
        (pd.period_range("2000Q1", periods=40, freq="Q"), "'2005Q1'"),
        (pd.period_range("2000Q1", periods=40, freq="Q").strftime("Q%q %Y"), '"2005-Q1"'),
        (pd.date_range("2000-01-01", periods=40, freq="QS"), "2005Q1"),
        (
            pd.period_range("2000-01", periods=40, freq="M").to_timestamp(how="end").normalize(),
            "'2001-09'",
        ),
    ],
)
def test_dates_and_seasons_are_read_from_the_calendar(index, date):
    y = walks()
    res = FisherTest(pd.DataFrame(y, index), terms=f"seasonal + level_break({date})").fit(reps=19)
    seasons = 12 if "-09" in date else 4
    assert res.statistic == approx(
        statistics(FisherTest, y, terms=f"seasonal({seasons}) + level_break(20)").iloc[0]
    )
    assert res.breaks == {"level": [index[20]], "trend": []}
    assert FisherTest(pd.DataFrame(y, index), **res.options).fit(reps=19).pvalue == res.pvalue


@pytest.mark.parametrize(
    ("right", "message"),
    [
        ("1 + level_break(1900)", "outside the sample.*1960 to 2017"),
        ("1 + outlier('2008Q4')", "off its calendar"),
        ("1 + trend_break(1973)", "needs a trend"),
        ("1 + seasonal", "yearly.*seasonal\\(4\\)"),
        ("1 + level_break(1960)", "level_break\\(1960\\) is collinear"),
        ("1 + level_break(1973) + level_break(1974) + outlier(1973)", "collinear"),
        ("1 + seasonal(56)", "too many"),
        ("1 + outlier()", "needs its date"),
        ("1 + level_break(1973, 1980)", "each with one date"),
        ("1 + levelbreak(1973)", "not supported.*level_break"),
    ],
)
def test_terms_that_do_not_fit(right, message):
    with pytest.raises(PanelError, match=message):
        FisherTest.from_formula(f"log(gdp) ~ {right}", panelur.datasets.load_oecd(), **KEYS)


@pytest.mark.parametrize(
    "model", [panelur.HadriTest, panelur.HomogeneityTest, panelur.MedianUnbiasedAR]
)
def test_models_of_levels_refuse_terms_by_name(model):
    with pytest.raises(PanelError, match=r"cannot take outlier\(2009\)"):
        model(oecd(), terms="outlier(2009)")


def test_a_table_maps_the_terms_to_the_differences():
    formula = "log(gdp) ~ 1 + trend + trend_break(1973) + level_break(1990) + outlier(2009)"
    table = panelur.unit_root_table(
        formula, panelur.datasets.load_oecd(), **KEYS, tests="ips", reps=19
    )
    mapped = "level_break(1974) + outlier(1990) + outlier(2009) + outlier(2010)"
    expected = statistics(ImPesaranShinTest, oecd("gdp").diff(), terms=mapped).iloc[0]
    assert table.statistics["IPS"].iloc[1] == approx(expected)
    assert mapped in table.note


def test_analyze_searches_for_a_break_that_was_left_out(tmp_path):
    rng = np.random.default_rng(0)
    data = long(ar1(shocks(rng, 60, 12), 0.3) + (TIME >= 30) * rng.normal(12, 3, 12))
    without = panelur.analyze("value", data, reps=99, tests=[])
    assert without.order == 1
    assert without.robustness["unit_root_in"]["search: level break in 30"] == "neither"
    assert "level break in 30" in without.verdict
    assert "level_break(30)" in " ".join(without.notes)
    res = panelur.analyze("value ~ 1 + level_break()", data, reps=99, tests=["hadri"])
    assert (res.order, res.breaks["level"]) == (0, [30])
    assert "cannot take level_break()" in res.tests["reason"]["HadriTest"]
    assert "level_break()" in res.to_html(tmp_path / "r.html").read_text(encoding="utf-8")
    marks = [text.get_text() for text in res.results["PanicTest"].plot().axes[0].texts]
    assert marks == ["level break 30"]


def test_studies_and_power_take_terms():
    steps = [Factors(1), LevelBreak(Normal(5, 3)), TrendBreak(1), Seasonal(4, 3)]
    options = {"trend": "ct", "terms": "seasonal(4) + level_break() + trend_break(30)", "lags": 1}
    designs = [Design(Process(10, 60, [*steps, Roots(root)]), options=options) for root in (1, 0.3)]
    table = run_study(designs, ImPesaranShinTest, replications=60, reps=19)
    rates = table.query("inference == 'bootstrap'").groupby("measure")["value"].mean()
    assert rates["size"] < 0.15 < 0.9 < rates["power"]
    power = ImPesaranShinTest(designs[0].process.sample(0), **options).power([1, 0.3])
    assert power[1] < 0.12 < 0.9 < power[0.3]


def test_the_seasonal_note_comes_and_goes():
    index = pd.period_range("2010Q1", periods=28, freq="Q")
    plain = pd.DataFrame(walks(0, 28, 10), index)
    seasonal = plain + np.outer(np.tile([7, -7, 3.5, -3.5], 7), np.linspace(0.5, 1.5, 10))

    def kinds(test, y, **options):
        return {caution.kind for caution in test(y, **options).fit(reps=19).cautions}

    for test in (ImPesaranShinTest, panelur.HadriTest):
        assert kinds(test, seasonal) - kinds(test, plain) == {"seasonal"}
    assert "seasonal" not in kinds(ImPesaranShinTest, seasonal, terms="seasonal")


def test_the_command_line_takes_terms(tmp_path, capsys):
    oecd().to_csv(path := tmp_path / "rates.csv")
    assert (
        main(["test", str(path), "--test", "ips", "--terms", "outlier(1985)", "--reps", "19"]) == 0
    )
    assert "outlier(1985)" in capsys.readouterr().out
