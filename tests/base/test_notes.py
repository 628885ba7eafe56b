"""The choices that a test makes by default, and the cautions that it gives."""

import numpy as np
import pytest

import panelur
from tests.helpers import ar1, shocks, walks
from tests.recording import LastLevel


@pytest.mark.parametrize(
    ("n_periods", "trend", "lags"),
    [
        (31, "c", 2),
        (32, "c", 3),
        (99, "c", 3),
        (100, "c", 4),
        (245, "c", 5),
        # Here the rule gives 2, but the regression must keep three degrees of freedom.
        (10, "c", 2),
        (9, "c", 1),
        (10, "ct", 1),
    ],
)
def test_default_lags(n_periods, trend, lags):
    assert LastLevel(walks(0, n_periods), trend=trend).lags == lags


@pytest.mark.parametrize(
    ("drift", "trend", "noted"), [(2, "c", True), (2, "ct", False), (0, "c", False)]
)
def test_drift_is_noted_only_if_the_model_has_no_trend(drift, trend, noted):
    y = walks(0, 50) + drift * np.arange(50)[:, None]
    notes = LastLevel(y, trend=trend).fit(reps=19).notes
    assert any("drift" in note for note in notes) == noted


@pytest.mark.parametrize(
    ("root", "lags", "noted"), [(0.4, 0, True), (-0.4, 0, True), (0.4, 1, False), (0, 0, False)]
)
def test_serial_correlation_is_noted_only_if_no_lags_allow_for_it(root, lags, noted):
    notes = LastLevel(ar1(walks(0, 100), root), lags=lags).fit(reps=19).notes
    assert any("serially correlated" in note for note in notes) == noted


def test_draws_that_converge_are_not_said_to_have_failed():
    y = ar1(shocks(np.random.default_rng(0), 100, 4), 0.5)
    notes = panelur.HomogeneityTest(y, covariance="full").fit(reps=19).notes
    assert not any("converge" in note for note in notes)
