"""What a test declares reaches the draws, the words, the studies and the analysis."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import panelur
from panelur import Computed, Hypothesis, PanelError, PanelTest, Statistic, Traits
from panelur.simulation import AR, Correlated, Factors, Process, Ragged, Roots, Uniform, run_study
from panelur.testing import check_test
from tests.helpers import KEYS, ar1, oecd, ragged, shocks, walks
from tests.unitroot.test_invariance import TESTS


class MeanKPSS(PanelTest):
    statistics = {"eta": Statistic(tail="right")}
    hypothesis = Hypothesis.STATIONARITY
    traits = Traits(panels="ragged", lags="none")
    vectorized = True

    def compute(self, y):
        e = y - np.nanmean(y, axis=-2, keepdims=True)
        eta = np.nanmean(np.nancumsum(e, axis=-2) ** 2, axis=-2) / np.nansum(e**2, axis=-2)
        return Computed({"eta": eta.mean(axis=-1)}, units={"eta": eta})


@pytest.mark.parametrize("test", [*TESTS, MeanKPSS])
def test_every_test_passes_the_authors_check(test):
    check_test(test)


def variant(change=lambda y: y, **declared):
    """MeanKPSS on changed data, or with other declarations."""

    def compute(self, y):
        return MeanKPSS.compute(self, change(y))

    return type("Variant", (MeanKPSS,), {"compute": compute, **declared})


@pytest.mark.parametrize(
    ("test", "options", "named"),
    [
        (variant(lambda y: y + y[..., :1]), {}, "unit order"),
        (MeanKPSS, {"trend": "ct"}, "deterministic terms"),
        (variant(lambda y: y - y.mean(axis=0)), {}, "batched calls"),
        (variant(lambda y: y - y.mean(axis=-2, keepdims=True)), {}, "panels that it declares"),
        (
            variant(null_sampler=lambda self, _: PanelTest.null_sampler(self, "simulation")),
            {},
            "level",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:Mean of empty slice")
def test_the_check_names_what_fails(test, options, named):
    with pytest.raises(AssertionError, match=named):
        check_test(test, **options)


def test_a_stationarity_test_on_ragged_panels():
    designs = [Process(10, 60, [Factors(1), Roots(root), Ragged(0.3, 0.1)]) for root in (0.5, 1)]
    table = run_study(designs, MeanKPSS, replications=400, reps=19).set_index("measure")["value"]
    assert 0.02 <= table["size"] <= 0.08
    assert table["power"] > 0.35  # about 0.46: near a unit root, the null draws are persistent too
    res = MeanKPSS(ragged(walks(0, 80), np.random.default_rng(0))).fit(reps=99)
    assert res.statistic == approx(res.units["eta"].mean())
    assert res.null_hypothesis == "Every unit is stationary."
    assert "some units are not stationary" in res.conclusion


def test_analyze_compares_a_users_test():
    data = panelur.datasets.load_oecd()
    res = panelur.analyze("log(rer)", data, **KEYS, reps=19, tests=[MeanKPSS, "ips"])
    assert res.tests.index[-2:].tolist() == ["MeanKPSS", "ImPesaranShinTest"]
    assert res.tests.loc["MeanKPSS", "reason"].startswith("Opposite null")
    assert "BreitungTest" not in res.results


@pytest.mark.parametrize(
    ("test", "steps", "measure"),
    [
        (panelur.HadriTest, [Roots(Uniform(0, 1))], "size"),
        (panelur.HadriTest, [Roots(0.3, share=0.5)], "power"),
        (panelur.HadriTest, [Roots(0.3), Factors(1, root=1)], "power"),
        (panelur.HadriTest, [lambda y, rng: y.cumsum(axis=1)], "rejection_rate"),
        (panelur.DependenceTest, [Roots(0.5)], "size"),
        (panelur.DependenceTest, [Correlated(0), Factors(0), Roots(1)], "size"),
        (panelur.DependenceTest, [Correlated(0.3), Roots(1)], "power"),
        (panelur.DependenceTest, [Factors(1), Roots(1)], "power"),
        (panelur.HomogeneityTest, [Roots(0.6)], "size"),
        (panelur.HomogeneityTest, [Roots(Uniform(0, 0.9))], "power"),
        (panelur.HomogeneityTest, [AR(Uniform(0, 0.9))], "power"),
    ],
)
def test_size_and_power_follow_the_hypothesis(test, steps, measure):
    table = run_study(Process(6, 40, steps), test, replications=3, inference="asymptotic")
    assert set(table.query("inference == 'asymptotic'")["measure"]) == {measure}


def test_any_test_of_equal_roots_gets_draws_with_one_root():
    class Spread(PanelTest):
        statistics = {"spread": Statistic("right"), "mean": Statistic("right")}
        hypothesis = Hypothesis.EQUAL_ROOTS
        traits = Traits(lags="none")

        def compute(self, y):
            roots = [np.corrcoef(unit[1:], unit[:-1])[0, 1] for unit in y.T]
            return {"spread": np.std(roots), "mean": np.mean(roots)}

    u = shocks(np.random.default_rng(0), 200, 8, 0)
    for inference in ("bootstrap", "simulation"):
        same = Spread(ar1(u, 0.6)).fit(inference, reps=39)
        assert same.null_distribution["mean"].mean() == approx(0.6, abs=0.06)
        mixed = np.hstack([ar1(u[:, :4], 0.2), ar1(u[:, 4:], 0.8)])
        assert Spread(mixed).fit(inference, reps=39).pvalue == 1 / 40


def test_own_words_for_the_null_get_no_unit_root_conclusion():
    class Worded(PanelTest):
        statistics = {"VR": Statistic("left")}
        null_hypothesis = "Every unit is stationary."

        def compute(self, y):
            return {"VR": (y.var(axis=0) / np.diff(y, axis=0).var(axis=0)).mean()}

    for y in (walks(), np.diff(walks(), axis=0)):
        assert "unit" not in Worded(y, lags=0).fit(reps=19).conclusion


def test_a_declared_law_comes_first_and_a_new_statistic_gets_none():
    class Mine(panelur.FisherTest):
        statistics = {"Z": Statistic("left", stats.norm(-5, 2)), "new": Statistic("left")}

        def compute(self, y):
            z = super().compute(y)["Z"]
            return {"Z": z, "new": z}

    res = Mine(oecd()).fit("asymptotic")
    assert res.pvalue == approx(stats.norm(-5, 2).cdf(res.statistic))
    assert np.isnan(res.tests.loc["new", "pvalue"])


def test_a_unit_statistic_gets_pvalues_and_stationary_units():
    class Ratios(PanelTest):
        statistics = {"VR": Statistic("left")}
        unit_statistic = "VR"

        def compute(self, y):
            y -= y.mean(axis=0)  # writing to the argument must harm nothing
            ratios = y.var(axis=0) / np.diff(y, axis=0).var(axis=0)
            return Computed({"VR": ratios.mean()}, units={"VR": ratios})

    y = walks(0, 100, 5, 0)
    y[1:, :2] = np.diff(y[:, :2], axis=0)
    assert Ratios(y, lags=0).fit(reps=99).stationary_units() == [0, 1]


@pytest.mark.parametrize(
    ("test", "option", "value"),
    [
        (panelur.ImPesaranShinTest, "lags", 4),
        (panelur.ImPesaranShinTest, "trend", "ct"),
        (panelur.PanicTest, "n_factors", 1),
        (panelur.PanicTest, "lags", "aic"),
        (panelur.MoonPerronTest, "kernel", "bartlett"),
    ],
)
def test_an_assigned_option_is_obeyed_in_full(test, option, value):
    model = test(oecd())
    setattr(model, option, value)
    expected = str(test(oecd(), **{option: value}).fit(reps=19))
    assert str(model.fit(reps=19)) == expected
    with pytest.raises(PanelError, match=option):
        setattr(model, option, "nonsense")
    assert str(model.fit(reps=19)) == expected


@pytest.mark.parametrize(
    ("test", "options"),
    [
        (panelur.PanicTest, {"standardize": True, "lags": "bic", "max_lags": 2, "trend": "ct"}),
        (panelur.BreitungDasTest, {"sigma": "scalar", "n_factors": 1}),
        (panelur.MedianUnbiasedAR, {"method": "pemu"}),
    ],
)
def test_to_dict_reproduces_the_fit(test, options):
    record = test(oecd(), **options).fit(reps=19, rng=5).to_dict()
    assert options.items() <= record["options"].items()
    again = test(oecd(), **record["options"]).fit(
        record["inference"], record["reps"], record["seed"]
    )
    assert again.to_dict() == record


@pytest.mark.parametrize("traits", [{"panels": "all"}, {"trends": ()}, {"removes_factors": 2}])
def test_bad_traits(traits):
    with pytest.raises(PanelError, match=next(iter(traits))):
        Traits(**traits)
