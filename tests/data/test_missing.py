"""Ragged panels and gaps: every complete row is used, and no gap is closed up."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import panelur
from panelur import FisherTest, ImPesaranShinTest, PanelError, PanicTest
from panelur.cli import main
from tests.helpers import KEYS, oecd, ragged, statistics, walks
from tests.unitroot.test_invariance import TESTS

WITH_GAPS = [test for test in TESTS if test.traits.panels == "gaps"]


def holed(seed, n_periods=60, n_units=6):
    rng = np.random.default_rng(seed)
    y = ragged(walks(seed, n_periods, n_units), rng)
    return np.where(rng.random(y.shape) < 0.04, np.nan, y)


@given(st.integers(0, 10**6), st.sampled_from(["n", "c", "ct"]), st.integers(0, 2))
def test_a_units_ratio_is_a_plain_regression_on_its_complete_rows(seed, trend, lags):
    y = holed(seed)
    units = FisherTest(y, trend=trend, lags=lags).fit("asymptotic").units
    for unit, series in pd.DataFrame(y).items():
        columns = [
            series.diff(),
            series.shift(),
            *(series.diff().shift(j + 1) for j in range(lags)),
        ]
        columns += [pd.Series(np.arange(60.0) ** k) for k in range(["n", "c", "ct"].index(trend))]
        rows = pd.concat(columns, axis=1).dropna().to_numpy()
        assert units["t"][unit] == approx(sm.OLS(rows[:, 0], rows[:, 1:]).fit().tvalues[0])
        assert units["nobs"][unit] == len(rows)


@pytest.mark.parametrize("test", [test for test in WITH_GAPS if test is not panelur.CIPSTest])
@given(seed=st.integers(0, 10**6))
def test_levels_and_trends_do_not_matter_with_gaps(test, seed):
    y = holed(seed)
    level, slope = np.random.default_rng(seed).normal(0, 100, (2, 6))
    shifted = (y + level + slope * np.c_[:60])[:, ::-1]
    before, after = (statistics(test, data, trend="ct") for data in (y, shifted))
    assert after.to_dict() == approx(before.to_dict(), rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("test", [panelur.LevinLinChuTest, panelur.BreitungTest, panelur.HadriTest])
@pytest.mark.parametrize("trend", ["c", "ct"])
def test_staggered_spans_give_the_statistic_of_the_same_series_side_by_side(test, trend):
    y = walks()
    staggered = np.full((47, 8), np.nan)
    for unit in range(8):
        staggered[unit : unit + 40, unit] = y[:, unit]
    expected = statistics(test, y, trend=trend, lags=2).to_dict()
    assert statistics(test, staggered, trend=trend, lags=2).to_dict() == approx(expected)


def test_panic_finds_the_parts_through_the_gaps():
    rng = np.random.default_rng(0)
    factor, own = rng.normal(size=(80, 1)).cumsum(0), 0.2 * rng.normal(size=(80, 60)).cumsum(0)
    y = ragged(factor * rng.uniform(1, 2, 60) + own, rng)
    y[:, :5] = (factor * 1.5 + own)[:, :5]
    y[30:36, 0] = np.nan
    res = PanicTest(y).fit(reps=19)
    assert (res.n_factors, res.nobs) == (1, np.isfinite(y).sum())
    assert np.corrcoef(res.factors["F1"], factor[:, 0])[0, 1] > 0.99
    jump = res.idiosyncratic[0][36] - res.idiosyncratic[0][29]
    assert jump == approx(own[36, 0] - own[29, 0], abs=0.4)
    assert list(res.tests.index) == ["P_e", "ADF_F", "MQ_c", "MQ_f"]
    assert "only for balanced panels" in " ".join(res.notes)
    assert panelur.select_factors(y).n_factors == 1


def test_dependence_on_gaps_equals_pairwise_correlations():
    y = holed(0)
    y[:45, 0], y[20:, 1] = np.nan, np.nan
    y[45:, 0], y[:20, 1] = walks(1, 15, 1)[:, 0], walks(2, 20, 1)[:, 0]
    residuals = {}
    for unit, series in pd.DataFrame(y).items():
        residuals[unit] = sm.OLS(series.diff(), sm.add_constant(series.shift()), "drop").fit().resid
    e = pd.DataFrame(residuals)
    pairs, seen = np.triu_indices(6, 1), e.notna().to_numpy(int)
    r, overlap = e.corr().to_numpy()[pairs], (seen.T @ seen)[pairs]
    r, overlap = r[overlap >= 2], overlap[overlap >= 2]
    assert len(r) < 15
    found = statistics(panelur.DependenceTest, y, lags=0)
    assert found["CD"] == approx((np.sqrt(overlap) * r).sum() / np.sqrt(len(r)))
    assert found["LM"] == approx((overlap * r**2).sum())


def test_phillips_perron_matches_its_worked_value():
    res = FisherTest(oecd(), unit_test="pp", lags=3).fit("asymptotic")
    assert res.units["t"]["AUS"] == approx(-2.135048, abs=1e-6)  # as arch's PhillipsPerron
    assert statistics(FisherTest, oecd(), unit_test="pp", lags=0).tolist() == approx(
        statistics(FisherTest, oecd(), lags=0).tolist()
    )
    with pytest.raises(PanelError, match="selects no lags"):
        FisherTest(oecd(), unit_test="pp", lags="aic")


def download():
    """Empty, pegged, short and singular units among late starts and holes."""
    y = pd.DataFrame(holed(0, 50, 30), range(1970, 2020)).add_prefix("unit ")
    y.iloc[:, :8] = walks(1, 50, 8)
    y.iloc[:, 8:20] = np.nan
    y.iloc[:, 20], y.iloc[:, 21] = 1.0, [0.0] * 49 + [1.0]
    y.iloc[:, 22] = [np.nan] * 46 + [1, 3, 2, 5]
    return y


@pytest.mark.parametrize("model", [*TESTS, panelur.MedianUnbiasedAR])
def test_keep_never_stops_for_a_unit_and_accounts_for_every_value(model):
    y = download()
    res = model(y, missing="keep").fit("asymptotic")
    assert res.share_used == approx(res.nobs / y.count().sum())
    assert (res.left_out["observed"] - res.left_out["used"]).sum() == y.count().sum() - res.nobs
    assert (res.left_out["reason"] == "no observations").sum() == 12
    assert "unit 17 and 2 more" in res.notes[0]
    with pytest.raises(PanelError, match=r'^[^=]*missing="keep"'):
        model(y)


def test_the_command_line_needs_only_keep(tmp_path, capsys):
    download().T.rename_axis("Country Name").to_csv(path := tmp_path / "bank.csv")
    report = str(tmp_path / "report.html")
    assert main(["analyze", str(path), "--missing", "keep", "--reps", "19", "--html", report]) == 0
    assert "I(1)" in capsys.readouterr().out
    assert (
        main(["test", str(path), "--test", "fisher", "--unit-test", "pp", "--missing", "keep"]) == 0
    )
    assert "Phillips-Perron" in capsys.readouterr().out


def test_the_world_panel_is_used_whole_and_trim_keeps_its_block():
    world = panelur.datasets.load_world()
    res = panelur.analyze("log(gdp) ~ 1 + trend", world, **KEYS, reps=19, tests=[])
    assert (res.share_used, res.results["PanicTest"].nobs) == (1, 9985)
    assert res.results["PanicUnionTest"].nobs == 9985
    for test in (PanicTest, panelur.BreitungTest, panelur.MoonPerronTest):
        panel = test.from_formula("gdp", world, **KEYS, missing="trim").panel
        assert panel.values.shape == (48, 156)  # the countries observed from 1970 on
    assert "7,488 of 9,985" in panel.plot().axes[0].get_title()


def test_demean_warns_only_when_the_composition_changes():
    world, balanced = panelur.datasets.load_world(), panelur.datasets.load_oecd()
    for data, warned in ((world, True), (balanced, False)):
        notes = ImPesaranShinTest.from_formula("demean(diff(gdp))", data, **KEYS).panel.notes
        assert any("enters or leaves" in note for note in notes) == warned
