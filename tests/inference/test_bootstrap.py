import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats
from statsmodels.regression.linear_model import WLS

from panelur import PanicTest
from panelur.inference import draws
from panelur.inference.multiple import count_extreme, unit_pvalues
from panelur.inference.nulls import defactored_sieve, unit_root_sieve
from panelur.inference.pvalues import from_draws, from_law
from panelur.numerics.deterministic import Deterministic
from panelur.numerics.serial import changing_volatility
from tests.helpers import ar1, oecd, ragged, walks


def sieve_written_out(series, signs, p, trend):
    """One unit's draw, written out step by step."""
    x = np.diff(series)
    x = x - x.mean() * (trend == "ct")
    past = np.array([x[t - p : t][::-1] for t in range(p, len(x))])
    a = np.linalg.lstsq(past, x[p:], rcond=None)[0] if p else np.zeros(0)
    e = x[p:] - past @ a
    if trend == "ct":
        a = a + (1 - a.sum()) / len(e)
    drawn = list(x[:p])
    for t in range(p, len(x)):
        drawn.append(signs[t] * e[t - p] + a @ np.array(drawn[t - p : t][::-1]))
    return series[0] + np.r_[0, np.cumsum(drawn)]


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_sieve_follows_its_definition_on_each_units_span(trend):
    rng = np.random.default_rng(0)
    y, orders = ragged(walks(0, 50, 4), rng), np.array([0, 1, 3, 2])
    null = unit_root_sieve(y, orders, Deterministic(trend))
    noise = null.noise(rng, 2)
    drawn = null.panels(noise)[1]
    assert np.array_equal(np.isnan(drawn), np.isnan(y))
    for i, p in enumerate(orders):
        span = np.flatnonzero(~np.isnan(y[:, i]))
        signs = np.where(noise[1, span[:-1], 0], 1, -1)
        assert drawn[span, i] == approx(sieve_written_out(y[span, i], signs, p, trend))


def test_the_filter_is_weighted_only_when_volatility_changes():
    x = np.diff(walks(0, 201, 10), axis=0)
    assert changing_volatility(x) is None
    x[100:] /= 3
    volatility = changing_volatility(x)[:, 0]
    assert volatility[:80].mean() / volatility[120:].mean() == approx(3, rel=0.2)
    y = np.vstack([np.zeros(10), x.cumsum(0)])
    fitted = unit_root_sieve(y, np.ones(10, int), Deterministic("c")).coefficients[0, 0]
    assert fitted == approx(WLS(x[1:, 0], x[:-1, 0], volatility[1:] ** -2).fit().params[0])


def test_defactored_filters_are_shrunk_only_if_the_units_are_alike():
    u = np.diff(walks(0, 201, 20, factors=0), axis=0)
    for roots in ((0.3, 0.3), (-0.5, 0.5)):
        y = np.hstack([ar1(u[:, :10], roots[0]), ar1(u[:, 10:], roots[1])]).cumsum(0)
        fitted = defactored_sieve(y, np.ones(20, int), Deterministic("c"), 0).coefficients[0]
        # One unit's estimate has a standard error of 0.07.
        assert np.abs(fitted - np.repeat(roots, 10)).mean() < (0.035 if roots[0] > 0 else 0.07)


def test_an_explosive_filter_is_made_stationary():
    y = np.cumsum(1.2 ** np.c_[:30] + walks(0, 30, 2), axis=0)
    null = unit_root_sieve(y, np.array([2, 2]), Deterministic("c"))
    for a in null.coefficients.T:
        assert np.abs(np.roots([1, *-a])).max() < 1


@pytest.mark.parametrize("inference", ["bootstrap", "simulation"])
def test_a_seed_fixes_the_draws_for_any_workers_and_batches(inference, monkeypatch):
    model = PanicTest(oecd(), lags="aic")
    one = model.fit(inference, reps=199, rng=7)
    assert not one.null_distribution.equals(model.fit(inference, reps=199, rng=8).null_distribution)
    two = model.fit(inference, reps=199, rng=7, n_jobs=2)
    assert two.null_distribution.equals(one.null_distribution)
    assert two.units.equals(one.units)
    monkeypatch.setattr(draws, "BATCH_CELLS", 9000)
    small = model.fit(inference, reps=199, rng=7)
    assert small.null_distribution.to_numpy() == approx(one.null_distribution.to_numpy(), abs=1e-9)


@given(st.integers(0, 10**6), st.integers(19, 250), st.sampled_from(["left", "right", "both"]))
def test_critical_values_agree_with_pvalues(seed, reps, tail):
    null = np.random.default_rng(seed).standard_normal(reps).round(1)
    for observed in np.arange(-30, 31) / 10:
        pvalue, points = from_draws(observed, null, tail)
        for level, point in zip((0.01, 0.05, 0.1), points, strict=True):
            beyond = {"left": observed < point, "right": observed > point}
            assert beyond.get(tail, abs(observed) > point) == (pvalue <= level)


def test_two_sided_inference_from_a_skewed_law():
    law = stats.norm(1, 1)
    pvalue, points = from_law(-2.0, law, "both")
    assert pvalue == approx(stats.foldnorm(1).sf(2))
    assert points == approx(stats.foldnorm(1).isf([0.01, 0.05, 0.1]).tolist())


def test_step_down_on_a_small_case():
    observed = np.array([-1.0, -3.0, -2.0])
    null = np.array([[0, -3.5, 0], [-2.5, 0, 0], [0, -2.5, 0], [-1.5, 0, -0.5]])
    counts = count_extreme(observed, null[:1]) + count_extreme(observed, null[1:])
    own, joint = unit_pvalues(observed, counts)
    assert own == approx([3 / 5, 2 / 5, 1 / 5])
    assert joint == approx([3 / 5, 2 / 5, 2 / 5])


def test_progress_bar_goes_to_stderr_on_request(capsys):
    PanicTest(walks()).fit(reps=19)
    assert capsys.readouterr() == ("", "")
    PanicTest(walks()).fit(reps=19, progress=True)
    assert "draw" in capsys.readouterr().err
