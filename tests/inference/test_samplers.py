"""What the null draws must have in common with the data, and what they must not."""

from collections import Counter
from itertools import product

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.signal import lfilter

import panelur
from tests.helpers import ar1, ragged, shocks, walks
from tests.recording import LastLevel, draws_of, fit_and_draws


def changes(y):
    return np.diff(y, axis=-2)


def centred(x):
    return x - np.nanmean(x, axis=-2, keepdims=True)


def autocorrelation(x, lag=1):
    """The mean over units, and over draws if there are any."""
    products = np.nansum(x[..., lag:, :] * x[..., :-lag, :], axis=-2)
    return np.mean(products / np.nansum(x**2, axis=-2))


def correlations(x):
    """Those between pairs of units, over all periods and draws."""
    matrix = np.corrcoef(centred(x).reshape(-1, x.shape[-1]).T)
    return matrix[np.triu_indices(len(matrix), 1)]


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
def test_without_lags_the_draws_are_all_sign_patterns_of_the_periods(trend):
    y = walks(0, 6, 3)
    x = centred(changes(y)) if trend == "ct" else changes(y)
    drawn = draws_of(LastLevel, y, reps=1599, trend=trend, lags=0)
    drift = changes(y).mean(axis=0) if trend == "ct" else 0
    signs = (changes(drawn) - drift) / x
    assert np.allclose(drawn[:, 0], y[0])
    assert np.allclose(signs, np.sign(signs[..., :1]))
    counts = Counter(map(tuple, np.sign(signs[..., 0])))
    assert set(counts) == set(product((-1, 1), repeat=5))
    assert stats.chisquare(list(counts.values())).pvalue > 0.001


def test_the_pvalue_tends_to_that_of_the_enumerated_randomisation_test():
    y = walks(3, 8, 4) - 0.6 * np.arange(8)[:, None]
    totals = changes(y).sum(axis=1)
    exact = np.mean(
        [(signs * totals).sum() <= totals.sum() for signs in product((-1, 1), repeat=7)]
    )
    assert 0.05 < exact < 0.4
    assert LastLevel(y, lags=0).fit(reps=49_999).pvalue == approx(exact, abs=0.006)


def test_units_with_different_spans_share_the_sign_of_a_period():
    y = walks(0, 30, 6)
    y[:, 1:] = ragged(y[:, 1:], np.random.default_rng(0))
    drawn = draws_of(panelur.FisherTest, y, lags=0)
    signs = changes(drawn) / changes(y)
    assert (np.isnan(drawn) == np.isnan(y)).all()
    assert np.allclose(np.nanmin(signs, axis=2), np.nanmax(signs, axis=2))
    assert set(np.nanmin(signs, axis=2).round(6).flat) == {-1, 1}


# The tests that lean on the sieve in different ways, and whether on ragged data.
SIEVES = {
    "plain": (LastLevel, {}, False),
    "ragged": (panelur.FisherTest, {}, True),
    "ragged with averages": (panelur.CIPSTest, {}, True),
    "defactored": (panelur.MoonPerronTest, {"n_factors": 1}, False),
}


@pytest.mark.parametrize(
    ("sieve", "lags"), [*((sieve, 2) for sieve in SIEVES), ("ragged", "bic")], ids=str
)
def test_the_draws_keep_the_serial_correlation_and_scale_of_the_differences(sieve, lags):
    test, options, cut = SIEVES[sieve]
    rng = np.random.default_rng(0)
    y = (1 + lfilter([1], [1, -0.8, 0.4], shocks(rng, 300, 8), axis=0)).cumsum(0)
    if cut:
        y[:, 1:] = ragged(y[:, 1:], rng)
    drawn = draws_of(test, y, reps=19, trend="ct", lags=lags, **options)
    x, drawn_x = centred(changes(y)), centred(changes(drawn))
    for lag in (1, 2, 3):
        assert autocorrelation(drawn_x, lag) == approx(autocorrelation(x, lag), abs=0.06)
    assert np.nanstd(drawn_x, axis=(0, 1)) == approx(np.nanstd(x, axis=0), rel=0.15)
    assert (np.isnan(drawn) == np.isnan(y)).all()
    both = slice(100, 240)  # every unit is observed here
    assert correlations(drawn_x[:, both]) == approx(correlations(x[both]), abs=0.15)


@pytest.mark.parametrize(
    ("sieve", "trend"), [("plain", "c"), *((sieve, "ct") for sieve in SIEVES)], ids=str
)
def test_the_bias_from_removing_a_trend_is_in_the_draws_once_and_not_twice(sieve, trend):
    # Centring n differences lowers their autocorrelation by 1/n. A filter that is fitted to them
    # and not corrected has that bias, and centring the draws adds it again.
    test, options, cut = SIEVES[sieve]
    y = walks(0, 26, 300, factors=0)
    if cut:
        y[:2, :100] = np.nan
    drawn = draws_of(test, y, reps=39, trend=trend, lags=1, **options)
    observed = autocorrelation(centred(changes(y)))
    assert autocorrelation(centred(changes(drawn))) == approx(observed, abs=0.45 / 25)


@pytest.mark.parametrize(
    ("test", "name", "options"),
    [
        (panelur.ImPesaranShinTest, "t_bar", {}),
        (panelur.FisherTest, "Z", {}),
        (panelur.CIPSTest, "CIPS", {}),
        (panelur.LevinLinChuTest, "t_star", {}),
        (panelur.BreitungTest, "lambda", {}),
        (panelur.DependenceTest, "LM", {}),
        (panelur.PanicTest, "P_e", {"n_factors": 1}),
    ],
)
def test_a_draw_is_treated_as_data_would_be_so_its_lags_are_chosen_again(test, name, options):
    options = {"lags": "aic", "max_lags": 3, **options}
    res, drawn = fit_and_draws(test, walks(1, 40, 6), reps=19, **options)
    afresh = [test(y, **options).fit("asymptotic").tests["statistic"][name] for y in drawn[:4]]
    assert res.null_distribution[name][:4].tolist() == approx(afresh)


def test_the_draws_of_independence_flip_each_unit_on_its_own():
    y = walks(0, 12, 3)
    signs = changes(draws_of(panelur.DependenceTest, y, reps=999, lags=0)) / changes(y)
    assert np.allclose(np.abs(signs), 1)
    assert np.cov(signs.reshape(999, -1).T) == approx(np.eye(33), abs=0.14)


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_the_draws_of_stationarity_keep_the_persistence_of_the_levels(trend):
    def detrended(y):
        terms = np.vander(np.arange(40.0), len(trend))
        return y - terms @ np.linalg.pinv(terms) @ y

    y = 5 + ar1(shocks(np.random.default_rng(0), 40, 100, factors=0), 0.4)
    drawn = draws_of(panelur.HadriTest, y, trend=trend)
    assert autocorrelation(detrended(drawn)) == approx(autocorrelation(detrended(y)), abs=0.025)
    assert detrended(drawn).std() == approx(detrended(y).std(), rel=0.05)


def test_the_draws_of_stationarity_keep_the_dependence_but_not_a_unit_root():
    y = walks(0, 100, 6)
    drawn = draws_of(panelur.HadriTest, y)
    assert correlations(changes(drawn)) == approx(correlations(changes(y)), abs=0.15)
    root = (drawn[:, 1:] * drawn[:, :-1]).sum(axis=(0, 1)) / (drawn[:, :-1] ** 2).sum(axis=(0, 1))
    assert root.max() == approx(1 - 100**-0.5, abs=0.02)


@pytest.mark.parametrize("inference", ["bootstrap", "simulation"])
def test_the_draws_of_equal_roots_have_one_root(inference):
    errors = shocks(np.random.default_rng(0), 200, 4, loadings=(1, 2))
    y = np.hstack([ar1(errors[:, :2], 0.4), ar1(errors[:, 2:], 0.7)])
    drawn = centred(draws_of(panelur.HomogeneityTest, y, inference, reps=39))
    pooled = panelur.MedianUnbiasedAR(y).fit("asymptotic").params["rho"]
    assert [autocorrelation(drawn[..., [i]]) for i in range(4)] == approx([pooled] * 4, abs=0.05)
    expected = correlations(errors) if inference == "bootstrap" else np.zeros(6)
    assert correlations(drawn) == approx(expected, abs=0.12)


@pytest.mark.parametrize("test", [panelur.FisherTest, panelur.HadriTest])
def test_simulated_draws_are_independent_and_gaussian_whatever_the_data(test):
    y = ar1(walks(0, 20, 3), 0.5)
    if test is panelur.FisherTest:
        y[:4, 0] = np.nan
    drawn = draws_of(test, y, "simulation", reps=999, lags=1)
    assert (np.isnan(drawn) == np.isnan(y)).all()
    noise = (drawn if test is panelur.HadriTest else changes(drawn)).reshape(999, -1)
    noise = noise[:, ~np.isnan(noise[0])]
    assert np.cov(noise.T) == approx(np.eye(noise.shape[1]), abs=0.17)
    assert stats.kstest(noise.ravel(), "norm").pvalue > 0.001


def test_a_factors_serial_correlation_does_not_leak_into_the_defactored_draws():
    rng = np.random.default_rng(0)
    x = 2 * ar1(rng.standard_normal((200, 1)), 0.7) + rng.standard_normal((200, 10))
    drawn = draws_of(panelur.MoonPerronTest, x.cumsum(0), reps=19, trend="ct", lags=1, n_factors=1)
    own = changes(drawn - drawn.mean(axis=-1, keepdims=True))
    assert autocorrelation(centred(own)) == approx(0, abs=0.08)


def test_a_late_unit_joins_the_others_where_the_drawn_factor_has_taken_them():
    rng = np.random.default_rng(0)
    y = (rng.standard_normal((80, 1)) + 0.05 * rng.standard_normal((80, 6))).cumsum(0)
    y[:40, 0] = np.nan
    entering = draws_of(panelur.CIPSTest, y, lags=0)[:, 40]
    # The factor has wandered by about 6 by then, and each unit's own part by about 0.3.
    assert np.sqrt(np.mean((entering[:, 0] - entering[:, 1]) ** 2)) < 1


@pytest.mark.parametrize("covariance", ["scaled", "full"])
def test_the_draws_of_equal_roots_keep_each_units_scale(covariance):
    y = ar1(shocks(np.random.default_rng(0), 200, 4, loadings=(0.5, 1)), 0.5) * [1, 3, 10, 30]
    drawn = draws_of(panelur.HomogeneityTest, y, reps=19, covariance=covariance)
    assert changes(drawn).std(axis=(0, 1)) == approx(changes(y).std(axis=0), rel=0.15)


def test_simulated_stationary_draws_start_in_their_steady_state():
    y = ar1(shocks(np.random.default_rng(0), 50, 4), 0.8)
    drawn = draws_of(panelur.HomogeneityTest, y, "simulation", reps=199, passes=1)
    assert drawn[:, 0].std() == approx(drawn[:, -1].std(), rel=0.12)


@pytest.mark.parametrize("inference", ["bootstrap", "simulation"])
def test_a_users_test_of_equal_roots_gets_draws_as_persistent_as_the_data(inference):
    class EqualRoots(LastLevel):
        hypothesis = panelur.Hypothesis.EQUAL_ROOTS

    # In so short a panel, draws at the least squares root would fall short by about 0.07.
    y = ar1(shocks(np.random.default_rng(0), 45, 100, factors=0), 0.6)[20:]
    drawn = draws_of(EqualRoots, y, inference, reps=39, lags=0)
    assert autocorrelation(centred(drawn)) == approx(autocorrelation(centred(y)), abs=0.025)
