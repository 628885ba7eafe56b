import json
import pickle

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import panelur
from tests.helpers import KEYS, oecd, walks


class VarianceRatio(panelur.PanelTest):
    statistics = {"VR": panelur.Statistic(tail="left")}

    def compute(self, y):
        return {"VR": (y.var(axis=0) / np.diff(y, axis=0).var(axis=0)).mean()}


class Batched(panelur.PanelTest):
    statistics = {"VR": panelur.Statistic(tail="left", law=stats.norm(9, 2))}
    vectorized = True

    def compute(self, y):
        return {"VR": (y.var(axis=-2) / np.diff(y, axis=-2).var(axis=-2)).mean(axis=-1)}


def test_a_subclass_gets_formulas_the_bootstrap_and_a_summary():
    model = VarianceRatio.from_formula("log(rer) ~ 1", panelur.datasets.load_oecd(), **KEYS)
    res = model.fit(reps=99)
    y = oecd()
    assert res.statistic == approx((y.var(ddof=0) / y.diff().var(ddof=0)).mean())
    assert res.pvalue == (1 + (res.null_distribution["VR"] <= res.statistic).sum()) / 100
    assert "VarianceRatio" in res.summary().as_text()
    assert (res.lags, res.nobs, res.reps, res.n_entities, res.n_periods) == (3, 1160, 99, 20, 58)
    assert res.plot().axes


def test_a_vectorized_subclass_gives_the_same_and_a_law_adds_a_pvalue():
    loop, batched = (test(oecd()).fit(reps=49) for test in (VarianceRatio, Batched))
    assert batched.null_distribution["VR"].tolist() == approx(loop.null_distribution["VR"].tolist())
    asymptotic = batched.tests.loc["VR", "pvalue_asymptotic"]
    assert asymptotic == approx(stats.norm(9, 2).cdf(loop.statistic))


def test_without_a_law_the_asymptotic_pvalue_is_nan_and_explained():
    res = VarianceRatio(oecd()).fit(inference="asymptotic")
    assert np.isnan(res.pvalue)
    assert (res.reps, len(res.null_distribution)) == (0, 0)
    assert any("No published null law for VR" in note for note in res.notes)


def test_a_builtin_test_can_be_subclassed():
    class Doubled(panelur.PanicTest):
        def compute(self, y):
            return {name: 2 * value for name, value in super().compute(y).items()}

    plain, doubled = (test(walks()).fit(reps=19) for test in (panelur.PanicTest, Doubled))
    assert (doubled.statistic, doubled.pvalue) == (2 * plain.statistic, plain.pvalue)
    assert pickle.loads(pickle.dumps(doubled)).tests.equals(doubled.tests)


@pytest.mark.parametrize(
    ("returned", "message"),
    [({}, "value for 'VR'"), ({"VR": np.ones(3)}, r"shape \(3,\)"), ({"VR": np.nan}, "undefined")],
)
def test_a_faulty_compute_is_explained(returned, message):
    class Faulty(VarianceRatio):
        def compute(self, y):
            return returned

    with pytest.raises(panelur.PanelError, match=message):
        Faulty(walks()).fit()


@pytest.mark.parametrize(
    "options", [{"reps": 18}, {"inference": "boot"}, {"rng": -1}, {"n_jobs": 0}, {"seed": 1}]
)
def test_bad_fit_options(options):
    with pytest.raises(panelur.PanelError, match=next(iter(options))):
        VarianceRatio(walks()).fit(**options)


def test_results_are_read_only_picklable_and_strict_json():
    res = panelur.PanicTest(oecd()).fit(reps=19)
    text = str(res)
    with pytest.raises(AttributeError):
        res.pvalue = 0.0
    tests = res.tests
    tests.iloc[0, 0] = 99.0
    res.notes.append("changed")
    assert str(res) == text == res.summary().as_text() == str(pickle.loads(pickle.dumps(res)))
    record = json.loads(json.dumps(res.to_dict(), allow_nan=False))
    assert (record["statistic"], record["critical_values"]["1%"]) == (res.statistic, None)
    assert any("cannot resolve the 1% level" in note for note in res.notes)
