"""A few cells of each paper, through the scripts that replicate them all."""

import importlib
from pathlib import Path

import pytest
from pytest import approx

from tests.helpers import WORKED, oecd, statistics


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "examples/replication")
    return importlib.import_module


@pytest.mark.parametrize(
    ("name", "paper", "cells"),
    [
        (
            "bai_ng",
            "panic",
            "trend == 'c' and N == 20 and sigma2_F == 1 and alpha == 1 and rho in (1, 0.9)",
        ),
        (
            "westerlund",
            "westerlund",
            "trend == 'c' and tau == 1 and T == 100 and N == 10 and rho_low != 0.98",
        ),
        (
            "phillips_sul",
            "phillips-sul",
            "trend == 'c' and N == 20 and T == 100 and measure == 'size' and errors == 'iid'",
        ),
        (
            "median_unbiased",
            "median-unbiased",
            "table in ('2', '3') and dependence == 'low' and trend == 'c' and N == 10 and T == 50",
        ),
        ("multivariate", "multivariate", "table in ('1', '2a') and N == 5 and T == 50"),
        ("breitung_das", "breitung-das", "N == 10 and T == 50"),
    ],
)
def test_published_cells(script, name, paper, cells):
    chosen = script("common").published(paper).query(cells)
    compared = script(name).measure(chosen, replications=500).query("flag == ''")
    assert len(compared) >= 5
    # Four standard errors, and what rounding or a rate of exactly 0 or 1 hides.
    assert ((compared["measured"] - compared["value"]).abs() <= 4 * compared["se"] + 0.01).all()


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("DF", [(-4.377284, -4.004350), (0.694302, 3.398840)]),
        ("MP", [(-2.722234, -2.410966), (1.630792, 2.411859)]),
        ("BN", [(-1.402226, -1.378480), (3.311531, 2.837126)]),
    ],
)
def test_westerlunds_comparison_statistics(script, name, values):
    for (variable, trend, lags), expected in zip(WORKED[::2], values, strict=True):
        found = statistics(
            script("westerlund").MODELS[name], oecd(variable), trend=trend, lags=lags
        )
        assert found.tolist() == approx(expected, abs=1e-6)
