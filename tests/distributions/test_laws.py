import numpy as np
import pytest
from pytest import approx
from scipy import stats
from statsmodels.tsa.adfvalues import mackinnonp

from panelur.distributions.dickey_fuller import DickeyFuller, bridge_cdf
from panelur.distributions.laws import ChiSquare, Normal, StudentT


@pytest.mark.parametrize(
    ("trend", "n"), [("n", 1), *((t, n) for t in ("c", "ct") for n in range(1, 7))]
)
def test_mackinnon_equals_statsmodels(trend, n):
    t = np.linspace(-16, 0.5, 67)
    law = DickeyFuller(trend, n)
    assert law.cdf(t) == approx([mackinnonp(value, trend, n) for value in t], rel=1e-9)
    assert law.cdf(law.ppf(0.05)) == approx(0.05, abs=1e-6)


@pytest.mark.parametrize("cdf", [*(DickeyFuller(t).cdf for t in ("n", "c", "ct")), bridge_cdf])
def test_pvalues_are_never_zero_or_one(cdf):
    p = cdf(np.array([-1e6, -30, 0, 30, 1e6]))
    assert ((p > 0) & (p < 1)).all()
    assert np.isnan(cdf(np.nan))


def test_bridge_law():
    points = np.array([-3.175140, -2.614904, -2.330892, -2.0])
    assert bridge_cdf(points) == approx([0.01, 0.05, 0.10, 0.201758], abs=1e-6)
    # Anderson and Darling's 95% point of the Cramer-von Mises law is 0.46136.
    assert bridge_cdf(-1 / (2 * np.sqrt(0.46136))) == approx(0.95, abs=1e-5)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [(Normal(1, 2), stats.norm(1, 2)), (ChiSquare(7), stats.chi2(7)), (StudentT(9), stats.t(9))],
)
def test_textbook_laws_equal_scipys(ours, theirs):
    for method, argument in [("cdf", 1.3), ("sf", 1.3), ("sf", -1.0), ("ppf", 0.05), ("isf", 0.05)]:
        assert getattr(ours, method)(argument) == approx(getattr(theirs, method)(argument))
    assert ours.stats() == approx(tuple(map(float, theirs.stats())))
