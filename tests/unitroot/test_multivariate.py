import numpy as np
import pytest
from pytest import approx

from panelur import MultivariateTraceTest, PanelError
from tests.helpers import WORKED, oecd, size, walks

# The three distinct statistics and the roots agree with R's systemfit.
VALUES = [
    (0.275687, 113.696604, 31.634183, 4.729137, 0.925179),
    (0.264591, 111.121244, 28.763251, 4.725004, 0.883840),
    (0.114818, 195.482167, 74.881845, 13.491524, 0.826268),
    (0.082274, 195.506213, 98.055228, 18.404863, 0.800200),
]
SIMULATED = [(0.49, 0.26, 0.93), (0.52, 0.36, 0.96), (0.56, 0.18, 0.76), (0.27, 0.24, 0.22)]


@pytest.mark.parametrize("column", range(4))
def test_worked_values(column):
    variable, trend, lags = WORKED[column]
    res = MultivariateTraceTest(oecd(variable), trend=trend, lags=lags).fit("simulation", 1999)
    assert (*res.tests["statistic"], res.roots["AUS"]) == approx(VALUES[column], abs=1e-6)
    assert res.tests["pvalue"].tolist()[:3] == approx(SIMULATED[column], abs=0.04)
    assert res.tests.loc["rao", "pvalue"] == res.pvalue


def test_too_short_a_panel_is_told_the_numbers_and_the_alternatives():
    with pytest.raises(PanelError, match=r"at least 24 periods for 20 units.*has 22.*PanicTest"):
        MultivariateTraceTest(walks(0, 22, 20))
    assert MultivariateTraceTest(walks(0, 28, 20)).lags == 1


def test_dependent_units_are_named():
    y = oecd()
    with pytest.raises(PanelError, match=r"rank 20\), through FRA, copy"):
        MultivariateTraceTest(y.assign(copy=2 * y["FRA"]))
    with pytest.raises(PanelError, match="rank 19"):
        MultivariateTraceTest(y.sub(y.mean(axis=1), axis=0))


@pytest.mark.slow
def test_size():
    root = np.linalg.cholesky(0.9 + 0.1 * np.eye(20))
    found = size(
        MultivariateTraceTest, lambda rng: rng.standard_normal((31, 20)).cumsum(0) @ root.T
    )
    assert 0.03 <= found <= 0.07
