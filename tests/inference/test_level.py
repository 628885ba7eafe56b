"""A rough level and power for each sampler, on panels where a careless one would fail."""

import numpy as np
import pytest

import panelur
from tests.helpers import ar1, ragged, shocks


def dependent(rng, n_periods=50, n_units=8):
    return shocks(rng, n_periods, n_units, loadings=(1, 3))


def unit_root(rng, null):
    """Strongly dependent units, with serial correlation beyond their root."""
    return ar1(ar1(dependent(rng), 0.3), 1 if null else 0.3)


def ragged_unit_root(rng, null):
    return ragged(unit_root(rng, null), rng)


def independent_unit_root(rng, null):
    return ar1(shocks(rng, 15, 20, factors=0), 1 if null else 0.3)


def stationarity(rng, null):
    return ar1(shocks(rng, 100, 16, loadings=(0.5, 1.5)), 0.5 if null else 1)


def independence(rng, null):
    """Volatility that the units share makes them look dependent to the asymptotic law."""
    errors = shocks(rng, 30, 8, factors=0) if null else dependent(rng, 30)
    return (errors * np.repeat([4, 1, 1], 10)[:, None]).cumsum(0)


def equal_roots(rng, null):
    errors = dependent(rng, n_units=4)
    return np.hstack([ar1(errors[:, :2], 0.7), ar1(errors[:, 2:], 0.7 if null else 0)])


def persistent_factor(rng, null):
    """With a filter for each unit, Breitung and Das's test rejects most of these true nulls."""
    noise = rng.standard_normal((51, 20))
    common = ar1(rng.standard_normal((50, 1)), 0.7) * rng.normal(1, 1, 20)
    own = noise[1:] - 0.3 * noise[:-1]
    return common.cumsum(0) + own.cumsum(0) if null else common + own


def equal_roots_with_a_break(rng, null):
    errors = dependent(rng, 80, 4) * np.repeat([3, 1], 40)[:, None]
    return np.hstack([ar1(errors[:, :2], 0.7), ar1(errors[:, 2:], 0.7 if null else -0.3)])


SAMPLERS = {
    "unequal dynamics": (panelur.BreitungDasTest, {}, "bootstrap", persistent_factor),
    "equal roots with a break": (
        panelur.HomogeneityTest,
        {"passes": 1, "covariance": "full"},
        "bootstrap",
        equal_roots_with_a_break,
    ),
    "sieve": (panelur.ImPesaranShinTest, {"lags": 1}, "bootstrap", unit_root),
    "sieve with a trend": (
        panelur.MoonPerronTest,
        {"lags": 1, "trend": "ct", "n_factors": 1},
        "bootstrap",
        unit_root,
    ),
    "ragged sieve": (panelur.CIPSTest, {"lags": 1}, "bootstrap", ragged_unit_root),
    "stationarity": (panelur.HadriTest, {}, "bootstrap", stationarity),
    "independence": (panelur.DependenceTest, {"lags": 0}, "bootstrap", independence),
    "equal roots": (
        panelur.HomogeneityTest,
        {"passes": 1, "covariance": "full"},
        "bootstrap",
        equal_roots,
    ),
    "gaussian": (panelur.LevinLinChuTest, {"lags": 1}, "simulation", independent_unit_root),
}


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_a_true_null_is_rarely_rejected_and_a_false_one_mostly(sampler):
    test, options, inference, panel = SAMPLERS[sampler]
    rng = np.random.default_rng(0)

    def pvalues(null, panels):
        models = (test(panel(rng, null), **options) for _ in range(panels))
        return np.array([model.fit(inference, reps=19, rng=rng).pvalue for model in models])

    under_null = pvalues(True, 80)
    # Uniform p-values break either bound less than once in 400 runs.
    assert (under_null <= 0.05).sum() <= 10
    assert under_null.mean() == pytest.approx(0.525, abs=0.1)
    assert (pvalues(False, 12) <= 0.05).sum() >= 8
