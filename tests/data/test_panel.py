import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from pytest import approx

from panelur import Panel, PanelError, PanelModel, PanicTest
from panelur.datasets import load_oecd, load_world
from tests.helpers import KEYS, oecd, walks


def model(formula, data=None, **options):
    return PanelModel.from_formula(
        formula, load_oecd() if data is None else data, **KEYS, **options
    )


def at(data, country, year):
    return (data["country"] == country) & (data["year"] == year)


def test_every_form_of_input_gives_the_same_panel():
    long, wide = load_oecd(), oecd()
    series = np.log(long.set_index(["country", "year"])["rer"])
    panels = [
        *(Panel.from_data(data) for data in (wide, wide.to_numpy(), wide[::-1], series)),
        *(model("log(rer)", d).panel for d in (long, pl.from_pandas(long), pa.table(long))),
        PanelModel.from_formula("log(rer)", long.set_index(["country", "year"])).panel,
        PanelModel.from_formula("log(rer)", long.set_index(["year", "country"]), **KEYS).panel,
        model("log(rer)", long.convert_dtypes()).panel,
        model("log(rer)", long.convert_dtypes(dtype_backend="pyarrow")).panel,
        model("log(rer)", long.astype("category")).panel,
        model("log(rer)", long.astype({"rer": object, "year": str})).panel,
    ]
    for panel in panels:
        assert panel.values == approx(wide.to_numpy())


def test_the_users_data_are_neither_changed_nor_held():
    y = walks()
    fitted = PanicTest(y)
    before = fitted.fit(reps=19).statistic
    assert np.array_equal(y, walks())
    y[:] = 0
    assert fitted.fit(reps=19).statistic == before


@pytest.mark.parametrize(
    ("right", "trend"),
    [("", "c"), ("~ 1", "c"), ("~ 0", "n"), ("~ -1", "n"), ("~ trend", "ct"), ("~ 1 + year", "ct")],
)
def test_right_side(right, trend):
    assert model(f"rer {right}").trend == trend


def test_left_side():
    rer, gdp = oecd(), oecd("gdp")
    weight = 0.25  # noqa: F841
    data = load_oecd().rename(columns={"gdp": "GDP ~ head"}).sample(frac=1, random_state=0)
    for formula, expected in {
        "np.log(rer) - weight * log(Q('GDP ~ head')) ~ 1": rer - 0.25 * gdp,
        "log(`GDP ~ head`)": gdp,
        "diff(log(rer))": rer.diff().iloc[1:],
        "demean(log(rer))": rer.sub(rer.mean(axis=1), axis=0),
        "I(log(rer) / 2)": rer / 2,
    }.items():
        found = PanelModel.from_formula(formula, data, **KEYS).panel
        assert found.values == approx(expected.to_numpy())


def test_diff_follows_the_calendar():
    data = load_oecd().query("year != 1970")
    panel = model("diff(rer)", data, missing="trim").panel
    assert panel.periods[0] == 1972


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("rer ~ gdp", "'gdp' is not supported"),
        ("rer ~ 0 + trend", "without a constant"),
        ("~ 1", "needs one variable"),
        ("rerr", "Did you mean 'rer'"),
        ("real rate", r"Q\("),
        ("rer.diff()", "order of the rows"),
        ("log(rer - 1)", "country AUS, year 1960"),
        ("np.log(rer - 1)", "undefined at country AUS, year 1960"),
        ("rer / (year - 1999)", "infinite in 20 cells, first at country AUS, year 1999"),
        ("rer.mean()", "one number for each"),
        ("country", "the text 'AUS'"),
        ("year * 0.1", "exact linear trend in every unit"),
    ],
)
def test_bad_formulas(formula, message):
    with pytest.raises(PanelError, match=message):
        model(formula)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"trned": "ct"}, "Did you mean 'trend'"),
        ({"trend": "tc"}, "'n', 'c', 'ct'"),
        ({"missing": "trimm"}, "Did you mean 'trim'"),
        ({"lags": -1}, "at least 0"),
        ({"lags": 1.5}, "whole number"),
        ({"lags": True}, "whole number"),
        ({"lags": "AIC"}, "Did you mean 'aic'"),
        ({"lags": 40}, "Use lags=26 or fewer"),
        ({"max_lags": 3}, "only with lags="),
        ({"n_factor": 1}, "Did you mean 'n_factors'"),
        ({"standardize": "no"}, "True or False"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(PanelError, match=message):
        PanicTest(oecd(), **options)


def test_bad_data_name_the_culprit():
    data = load_oecd()
    text = data.astype({"rer": str})
    text.loc[at(data, "FRA", 1980), "rer"] = ".."
    for changed, message in [
        (
            pd.concat([data, data[at(data, "FRA", 1980)]]),
            "duplicate rows for country FRA, year 1980",
        ),
        (data[~at(data, "FRA", 1980)], 'FRA lacks 1980.*missing="trim".*missing="drop"'),
        (data.assign(rer=data["rer"].mask(at(data, "FRA", 1980))), "FRA lacks 1980"),
        (data.query("year != 1980"), "AUS lacks 1980"),
        (data.assign(rer=data["rer"].mask(data["country"] == "ITA", 1.0)), "constant.*ITA"),
        (text, r"'rer' holds the text '\.\.' \(country FRA, year 1980\)"),
        (data.assign(year=data["year"].mask(at(data, "FRA", 1980))), "'year' is missing"),
        (data.replace({"year": {2017: 20150101}}), "20150101 is a stray"),
        (data.query("year < 1963"), "at least 4 periods"),
        (data.iloc[:0], "no rows"),
    ]:
        with pytest.raises(PanelError, match=message):
            model("log(rer)", changed)


def test_an_exact_recursion_is_refused():
    with pytest.raises(PanelError, match="exactly deterministic in 1 unit: geometric"):
        PanicTest(oecd().assign(geometric=1.02 ** np.arange(58)))


def test_drop_and_trim_say_what_they_left_out():
    y = oecd().assign(USA=0.0)
    y.loc[:1961, "AUS"] = y.loc[1990, "FRA"] = np.nan
    dropped = PanelModel(y, missing="drop").panel
    assert dropped.values.shape == (58, 18)
    assert all(unit in " ".join(dropped.notes) for unit in ("AUS", "FRA", "USA"))
    trimmed = PanelModel(y, missing="trim").panel
    assert trimmed.to_frame().equals(y.loc[1962:].drop(columns=["FRA", "USA"]))
    assert all(word in " ".join(trimmed.notes) for word in ("1962 to 2017", "FRA", "USA"))


def test_trim_finds_the_block_with_the_most_cells():
    wide = load_world().pivot(index="year", columns="country", values="gdp")
    seen = wide.notna().to_numpy()
    best = max(seen[a:b].all(axis=0).sum() * (b - a) for a in range(68) for b in range(a + 1, 69))
    assert PanelModel(wide, missing="trim").panel.values.size == best


@pytest.mark.parametrize(
    ("n_periods", "trend", "lags"), [(100, "c", 4), (99, "c", 3), (58, "ct", 3), (10, "ct", 1)]
)
def test_default_lags(n_periods, trend, lags):
    assert PanelModel(walks(0, n_periods), trend=trend).lags == lags
