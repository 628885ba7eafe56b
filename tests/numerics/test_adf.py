import warnings

import numpy as np
import pytest
from pytest import approx
from statsmodels.tsa.stattools import adfuller

from panelur.numerics.adf import LagRule, adf
from panelur.numerics.deterministic import Deterministic
from panelur.numerics.longrun import bartlett, lag_products
from tests.helpers import ar1, ragged, shocks, walks


def peer(series, trend, lags, autolag=None):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        return adfuller(series[~np.isnan(series)], lags, trend, autolag)


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
def test_each_unit_on_its_own_span_and_order_equals_adfuller(trend):
    y = ragged(walks(0, 60, 6) + 5, np.random.default_rng(0))
    orders = np.array([0, 1, 4, 2, 0, 3])
    expected = [peer(y[:, i], trend, orders[i])[0] for i in range(6)]
    assert adf(y, orders, Deterministic(trend)).t == approx(expected, abs=1e-9)


@pytest.mark.parametrize("criterion", ["aic", "bic"])
@pytest.mark.parametrize("trend", ["n", "c", "ct"])
def test_selected_orders_equal_adfullers(trend, criterion):
    rng = np.random.default_rng(1)
    y = ragged(ar1(shocks(rng, 80, 25), 0.3).cumsum(0), rng)
    chosen = LagRule(np.full(25, 5), criterion).choose(y, Deterministic(trend))
    assert chosen.tolist() == [peer(y[:, i], trend, 5, criterion)[2] for i in range(25)]
    assert len(set(chosen)) > 1


@pytest.mark.parametrize("bandwidth", [0, 3, 39, 40, 55])
def test_bartlett_equals_its_quadratic_form(bandwidth):
    u = walks()
    kernel = np.maximum(1 - np.abs(np.c_[:40] - np.r_[:40]) / (bandwidth + 1), 0)
    assert bartlett(u, bandwidth) == approx(np.diag(u.T @ kernel @ u) / 40)


@pytest.mark.parametrize("most", [3, 39])
def test_lag_products_equal_numpys_correlation(most):
    u = walks()
    expected = np.correlate(u[:, 2], u[:, 2], "full")[39 : 40 + most]
    assert lag_products(u, most)[:, 2] == approx(expected)
