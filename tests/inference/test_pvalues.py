"""P-values, critical values and multiple testing, worked out again from the draws."""

from typing import ClassVar

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import panelur
from panelur import PanelWarning, Statistic
from tests.helpers import ar1, shocks, walks
from tests.recording import LastLevel, fit_and_draws

# From the papers: the statistics that reject when small, when large, and on both sides.
TAILS = {
    "BreitungDasTest": ("t_gls_factor t_mp t_gls t_rob t_ols", "", ""),
    "BreitungTest": ("lambda", "", ""),
    "CIPSTest": ("CIPS CIPS_truncated", "", ""),
    "DependenceTest": ("", "LM", "CD LM_scaled"),
    "FisherTest": ("Z L_star", "P P_m", ""),
    "HadriTest": ("", "z", ""),
    "HarrisTzavalisTest": ("z rho", "", ""),
    "HomogeneityTest": ("", "wald G G_contrast", ""),
    "ImPesaranShinTest": ("W_tbar t_bar", "", ""),
    "LevinLinChuTest": ("t_star t_star_centred", "", ""),
    "MoonPerronTest": ("t_a t_b", "", ""),
    "MultivariateTraceTest": ("wilks", "lawley_hotelling pillai rao", ""),
    "PanicTest": ("P_a P_b PMSB ADF_F MQ_c MQ_f", "P_e", ""),
    "PhillipsSulTest": ("Z G_ols G_emu", "P P_m G_H", ""),
    "WesterlundPooled": ("Z_t Z_rho", "", ""),
}
LEVELS = ["1%", "5%", "10%"]


def scripted(observed, draws, tail="right", law=None):
    """A test whose statistic is `observed` on the data, and then each of `draws` in turn."""

    class Scripted(panelur.PanelTest):
        statistics: ClassVar = {"s": Statistic(tail=tail, law=law)}
        vectorized = True

        def compute(self, y):
            return {"s": observed if y.ndim == 2 else np.asarray(draws, dtype=float)}

    model = Scripted(walks(0, 20, 2), lags=1)
    return model.fit(reps=len(draws)) if len(draws) else model.fit("asymptotic")


@pytest.mark.parametrize("name", TAILS)
def test_every_statistic_is_ranked_among_its_draws_in_the_papers_tail(name):
    left, right, both = (names.split() for names in TAILS[name])
    y = ar1(shocks(np.random.default_rng(0), 50, 6), 0.85)
    variants = [{"n_factors": 1}, {"n_factors": 2}] if name == "PanicTest" else [{}]
    seen = set()
    for options in variants:
        res = getattr(panelur, name)(y, lags=0, **options).fit(reps=99)
        for statistic, row in res.tests.iterrows():
            seen.add(statistic)
            sign = -1 if statistic in left else 1
            values = np.r_[row["statistic"], res.null_distribution[statistic].dropna()]
            observed, *draws = np.abs(values) if statistic in both else sign * values
            assert row["pvalue"] == approx((1 + sum(draws >= observed)) / (1 + len(draws)))
            if len(draws) == 99:
                assert row[LEVELS].tolist() == approx(sign * np.sort(draws)[[-1, -5, -10]])
    assert seen == {*left, *right, *both}


@pytest.mark.parametrize(
    ("tail", "observed", "pvalue", "points"),
    [
        ("right", 500, 1 / 200, [148, 140, 130]),
        ("right", 140, 11 / 200, [148, 140, 130]),  # a tie counts against rejecting
        ("right", 140 + 1e-12, 11 / 200, [148, 140, 130]),  # so does one up to rounding
        ("right", 140.001, 10 / 200, [148, 140, 130]),
        ("left", -45.5, 5 / 200, [-48, -40, -30]),
        ("left", 500, 1, [-48, -40, -30]),
        ("both", -145.5, 5 / 200, [148, 140, 130]),
        ("both", 47.5, 105 / 200, [148, 140, 130]),
    ],
)
def test_counting_among_the_whole_numbers_from_minus_49_to_149(tail, observed, pvalue, points):
    draws = np.random.default_rng(0).permutation(np.arange(-49, 150))
    res = scripted(observed, draws, tail)
    assert res.pvalue == approx(pvalue)
    assert res.critical_values == dict(zip(LEVELS, points, strict=True))
    assert res.conclusion.startswith("H0 is rejected" if pvalue <= 0.05 else "H0 is not rejected")


def test_undefined_draws_are_left_out_and_counted():
    res = scripted(37.5, [*range(1, 40), *[np.nan] * 60])
    assert res.pvalue == approx(3 / 40)
    assert res.tests.loc["s", LEVELS].tolist() == approx([np.nan, 38, 36], nan_ok=True)
    assert res.moments.loc["s", ["draws_mean", "draws_variance"]].tolist() == approx([20, 130])
    assert any("60 of 99" in note for note in res.notes)


@pytest.mark.parametrize(
    ("tail", "observed", "pvalue", "points"),
    [
        ("left", -1.0, 0.158655, [-2.326348, -1.644854, -1.281552]),
        ("right", 2.0, 0.022750, [2.326348, 1.644854, 1.281552]),
        ("both", -2.0, 0.045500, [2.575829, 1.959964, 1.644854]),
    ],
)
def test_a_law_gives_the_figures_of_the_normal_table(tail, observed, pvalue, points):
    res = scripted(observed, [], tail, stats.norm())
    assert [res.pvalue, *res.critical_values.values()] == approx([pvalue, *points], abs=1e-6)
    drawn = scripted(observed, np.zeros(19), tail, stats.norm())
    assert drawn.pvalue == 0.05
    assert drawn.tests["pvalue_asymptotic"]["s"] == approx(pvalue, abs=1e-6)


@pytest.mark.parametrize(("root", "opening"), [(0.2, "H0 is rejected"), (1, "H0 is not rejected")])
def test_published_critical_values_decide_where_there_is_no_pvalue(root, opening):
    y = ar1(shocks(np.random.default_rng(0), 50, 10), root)
    res = panelur.CIPSTest(y, lags=1).fit("asymptotic")
    assert np.isnan(res.pvalue)
    assert res.conclusion.startswith(opening)


def test_a_seed_is_reported_and_repeats_the_draws():
    model = LastLevel(walks())
    first, second = (model.fit(reps=19, rng=None) for _ in range(2))
    assert not first.null_distribution.equals(second.null_distribution)
    assert model.fit(reps=19, rng=first.seed).null_distribution.equals(first.null_distribution)


def dickey_fuller(y):
    """The t-ratios of panels (..., T, N), with a constant and no lags."""
    past, change = (v - v.mean(-2, keepdims=True) for v in (y[..., :-1, :], np.diff(y, axis=-2)))
    r = (past * change).sum(-2) / np.sqrt((past**2).sum(-2) * (change**2).sum(-2))
    return r * np.sqrt((y.shape[-2] - 3) / (1 - r**2))


@pytest.fixture(scope="module")
def unit_tests():
    """Results with units of all degrees of persistence, their t-ratios and those of the draws."""
    errors = shocks(np.random.default_rng(1), 100, 12)
    roots = [0.9, 1, 0.6, 0.85, 0.94, 1, 0.95, 0.91, 0.88, 0.82, 0.92, 0.97]
    y = np.column_stack([ar1(e, root) for e, root in zip(errors.T, roots, strict=True)])
    res, drawn = fit_and_draws(panelur.FisherTest, y, reps=399, lags=0)  # in several batches
    assert res.units["t"].to_numpy() == approx(dickey_fuller(y))
    return res, dickey_fuller(y), dickey_fuller(drawn)


def test_each_unit_is_ranked_among_its_own_draws(unit_tests):
    res, t, drawn = unit_tests
    assert len(drawn) == 399
    assert res.units["pvalue"].to_numpy() == approx((1 + (drawn <= t).sum(axis=0)) / 400)


def test_stationary_units_follow_romano_and_wolfs_step_down(unit_tests):
    res, t, drawn = unit_tests

    def step_down(alpha):
        left = list(np.argsort(t))
        while left and (1 + (drawn[:, left].min(axis=1) <= t[left[0]]).sum()) / 400 <= alpha:
            left.pop(0)
        return sorted(set(range(12)) - set(left))

    levels = np.arange(1, 200) / 400
    expected = [step_down(alpha) for alpha in levels]
    assert len({len(units) for units in expected}) > 5
    assert [res.stationary_units(alpha) for alpha in levels] == expected


def test_the_step_down_stops_at_the_first_unit_that_it_cannot_reject():
    # Two nearly equal t-ratios: the second, left on its own, would be rejected sooner.
    y = ar1(shocks(np.random.default_rng(0), 60, 100, factors=0), 0.8)
    y = y[:, np.argsort(dickey_fuller(y))[50:52]]
    res, drawn = fit_and_draws(panelur.FisherTest, y, reps=399, lags=0)
    t, drawn = dickey_fuller(y), dickey_fuller(drawn)
    first = (1 + (drawn.min(axis=1) <= t.min()).sum()) / 400
    second = (1 + (drawn[:, t.argmax()] <= t.max()).sum()) / 400
    assert second < first
    assert (res.stationary_units(second), res.stationary_units(first)) == ([], [0, 1])


def test_false_discoveries_are_controlled_by_benjamini_and_hochbergs_rule(unit_tests):
    res = unit_tests[0]
    adjusted = stats.false_discovery_control(res.units["pvalue"])
    for alpha in (0.051, 0.101, 0.201):
        assert res.stationary_units(alpha, "fdr") == np.flatnonzero(adjusted <= alpha).tolist()
    with pytest.warns(PanelWarning, match="reps=1199"):
        res.stationary_units(0.01, "fdr")


def test_without_draws_stationary_units_follow_holm():
    y = ar1(shocks(np.random.default_rng(0), 100, 12, factors=0), 0.8)
    res = panelur.FisherTest(y, lags=0).fit("asymptotic")
    ranked = res.units["pvalue"].sort_values()
    adjusted = (ranked * np.arange(12, 0, -1)).cummax()
    for alpha in (0.01, 0.05, 0.1, 0.2):
        assert res.stationary_units(alpha) == sorted(adjusted.index[adjusted <= alpha])


def test_the_laws_of_the_homogeneity_tests_lose_a_degree_of_freedom_to_contrasts():
    y = ar1(shocks(np.random.default_rng(0), 50, 6), 0.5)
    tests = panelur.HomogeneityTest(y).fit("asymptotic").tests.loc[["wald", "G", "G_contrast"]]
    assert tests["pvalue"].to_numpy() == approx(stats.chi2([5, 6, 5]).sf(tests["statistic"]))
