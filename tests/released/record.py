"""
What release 0.1.0 promised, and the script that recorded it in `0.1.0/`.

The files were written by commit 5c10378 and are never written again by later code:

    git worktree add ../release 5c10378
    PYTHONPATH=../release python tests/released/record.py

The tests use the same functions to describe the present code.
"""

import argparse
import gzip
import inspect
import json
import math
import pickle
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import ClassVar, NamedTuple
from unittest import mock

import numpy as np
import pandas as pd

import panelur
import panelur.cli
from panelur import simulation

FOLDER = Path(__file__).parent / "0.1.0"
REPS, SEED = 39, 7
TESTS = (
    "BreitungDasTest",
    "BreitungTest",
    "CIPSTest",
    "DependenceTest",
    "FisherTest",
    "HadriTest",
    "HarrisTzavalisTest",
    "HomogeneityTest",
    "ImPesaranShinTest",
    "LevinLinChuTest",
    "MoonPerronTest",
    "MultivariateTraceTest",
    "PanicTest",
    "PhillipsSulTest",
    "WesterlundPooled",
)
RAGGED = ("CIPSTest", "DependenceTest", "FisherTest", "ImPesaranShinTest")
WITHOUT_LAGS = ("HarrisTzavalisTest", "HomogeneityTest", "MedianUnbiasedAR")
METHODS = ("pfgmu", "pemu", "pols", "pfgls", "surmu", "emu", "sur", "ols")
RIVALS = ("pols_cte", "fd_iv", "gmm", "hk")


class VarianceRatio(panelur.PanelTest):
    """A user's test, written as the release's manual teaches."""

    statistics: ClassVar = {"VR": panelur.Statistic(tail="left")}

    def compute(self, y):
        return {"VR": (y.var(axis=0) / np.diff(y, axis=0).var(axis=0)).mean()}


def read(name):
    return json.loads(gzip.decompress((FOLDER / f"{name}.json.gz").read_bytes()))


def plain(value):
    """Reduce a value to JSON without the library's help. NaN and infinity become text."""
    if isinstance(value, pd.DataFrame):
        return {str(name): plain(column) for name, column in value.items()}
    if isinstance(value, pd.Series | dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray | pd.Index):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        return plain(value.item())
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if hasattr(value, "summary"):  # results within results
        return plain(value.to_dict())
    return value if value is None or isinstance(value, str | int) else str(value)


def public(thing):
    return [name for name in dir(thing) if not name.startswith("_")]


@cache
def wide(data, variable):
    long = getattr(panelur.datasets, f"load_{data}")()
    return np.log(long.pivot(index="year", columns="country", values=variable))


# Pickled results.


def small_panel():
    return wide("oecd", "rer").iloc[-30:, :6]


def results_of_every_kind():
    y, drawn = small_panel(), {"reps": REPS, "rng": SEED}
    long = y.stack().rename("y").reset_index()
    keys = {"entity": "country", "time": "year"}
    noise = long.assign(y=np.random.default_rng(0).standard_normal(len(long)))
    found = {name: getattr(panelur, name)(y).fit(**drawn) for name in TESTS}
    found |= {
        "PanicTest-two-factors": panelur.PanicTest(y, n_factors=2).fit(**drawn),
        "FisherTest-asymptotic": panelur.FisherTest(y).fit("asymptotic"),
        "subclass": VarianceRatio(y).fit(**drawn),
        "MedianUnbiasedAR-calibrated": panelur.MedianUnbiasedAR(y).fit(**drawn),
        "MedianUnbiasedAR-exact": panelur.MedianUnbiasedAR(y, method="emu").fit("asymptotic"),
        "MedianUnbiasedAR-no-interval": panelur.MedianUnbiasedAR(y, method="gmm").fit("asymptotic"),
        "FactorSelection": panelur.select_factors(y),
        "UnitRootTable": panelur.unit_root_table("y", long, **keys, **drawn),
        "Analysis": panelur.analyze("y", long, **keys, **drawn),
        "Analysis-half-life": panelur.analyze("y", noise, **keys, lags=0, **drawn),
    }
    assert found["Analysis"].persistence is None
    assert found["Analysis-half-life"].persistence is not None
    return found


def contents(res):
    """Return every public value of some results, and what their methods compute from them."""
    values = {name: getattr(res, name) for name in public(res)}
    found = {name: value for name, value in values.items() if not callable(value)}
    for name in ("to_dict", "to_frame", "conf_int", "half_life_conf_int", "stationary_units"):
        if name in values:
            found[f"{name}()"] = values[name]()
    if "stationary_units" in values:
        found["stationary_units(0.5)"] = res.stationary_units(0.5)
        found["stationary_units(0.5, 'fdr')"] = res.stationary_units(0.5, "fdr")
    if "conf_int" in values:
        found["conf_int(0.2)"] = res.conf_int(0.2)
    return plain(found)


# The study file.


def study(path):
    designs = [simulation.Process(5, 20), simulation.Process(5, 20, [simulation.Roots(0.7)])]
    models = [(panelur.ImPesaranShinTest, {"lags": 0}), (panelur.BreitungTest, {"lags": 0})]
    return simulation.run_study(designs, models, replications=10, reps=19, rng=SEED, path=path)


# The public interface.


def exported():
    modules = (panelur, panelur.datasets, simulation)
    return {f"{m.__name__}.{name}": getattr(m, name) for m in modules for name in m.__all__}


def parameters(function):
    return [
        {"name": p.name, "kind": p.kind.name, "default": repr(p.default)}
        if p.default is not p.empty
        else {"name": p.name, "kind": p.kind.name}
        for p in inspect.signature(function).parameters.values()
    ]


def signatures():
    found = {}
    for name, thing in exported().items():
        if isinstance(thing, type) and issubclass(thing, BaseException):
            continue
        # Only the library creates results, so their constructors are no promise.
        if callable(thing) and not hasattr(thing, "summary"):
            found[name] = parameters(thing)
        for member in public(thing) if isinstance(thing, type) else ():
            method = getattr(thing, member)
            if inspect.isfunction(method) or inspect.ismethod(method):
                found[f"{name}.{member}"] = parameters(method)
    return found


def attributes():
    """Return the public names of classes, of models, and of freshly fitted results."""
    found = {
        name: public(thing)
        for name, thing in exported().items()
        if isinstance(thing, type) and not issubclass(thing, BaseException)
    }
    found["exported"] = list(exported())
    for name in ("PanelModel", "MedianUnbiasedAR", *TESTS):
        model = getattr(panelur, name)(small_panel())
        found[f"{name}()"] = public(model)
    found["Panel()"] = public(model.panel)
    for name, res in results_of_every_kind().items():
        found[f"results of {name}"] = public(res)
        found[f"to_dict of {name}"] = list(res.to_dict())
    return found


def flags():
    """Return the arguments of each command, from the parser that `main` uses."""
    catch = mock.patch.object(
        argparse.ArgumentParser, "parse_known_args", autospec=True, side_effect=SystemExit
    )
    with catch as parse, suppress(SystemExit):
        panelur.cli.main([])
    parsers, found = [parse.call_args.args[0]], {}
    for parser in parsers:
        positionals = [action for action in parser._actions if not action.option_strings]
        for action in parser._actions:
            if isinstance(action, argparse._SubParsersAction):
                parsers += action.choices.values()
            for flag in action.option_strings or [f"argument {positionals.index(action)}"]:
                found.setdefault(parser.prog, {})[flag] = {
                    "default": repr(action.default),
                    "required": action.required,
                    "takes_value": action.nargs != 0,
                    "choices": action.choices and list(action.choices),
                }
    return found


# Seeded results on the bundled data.


class Case(NamedTuple):
    model: str
    data: str
    trend: str
    lags: int | None  # None is the default rule
    method: str | None = None

    def __str__(self):
        parts = (self.model, self.method, self.data, self.trend, f"lags={self.lags}")
        return "-".join(part for part in parts if part)


def cases():
    for trend in ("c", "ct"):
        for name in TESTS:
            for data in ("oecd", "world") if name in RAGGED else ("oecd",):
                for lags in (0,) if name in WITHOUT_LAGS else (0, None):
                    yield Case(name, data, trend, lags)
        for method in METHODS + RIVALS if trend == "c" else METHODS:
            yield Case("MedianUnbiasedAR", "oecd", trend, 0, method)


def seeded(case, inference):
    variable = "rer" if (case.data, case.trend) == ("oecd", "c") else "gdp"
    options = {"method": case.method} if case.method else {}
    model = getattr(panelur, case.model)(
        wide(case.data, variable), trend=case.trend, lags=case.lags, missing="drop", **options
    )
    res = model.fit(inference, reps=REPS, rng=SEED)
    found = {"lags": res.lags, "nobs": res.nobs}
    if case.method:
        return plain(found | {"params": res.params, "conf_int": res.conf_int(0.1)})
    found |= {"headline": res.tests.index[0], "tests": res.tests, "units": res.units.iloc[:3]}
    return plain(found)


def inferences(case):
    """Intervals are costly to draw, so only one estimator of each sort has them recorded."""
    if case.method in (None, "pfgmu", "pemu") or (case.method, case.trend) == ("sur", "c"):
        return "asymptotic", "simulation", "bootstrap"
    return ("asymptotic",)


def write():
    def save(name, data):
        (FOLDER / name).write_bytes(gzip.compress(data, mtime=0))

    if panelur.__version__ != FOLDER.name or FOLDER.exists():
        sys.exit(f"{FOLDER} is written once, by release {FOLDER.name}.")
    FOLDER.mkdir()
    pd.set_option("future.infer_string", False)  # or text would be pickled as Arrow arrays
    results = results_of_every_kind()
    for name, res in results.items():
        save(f"{name}.pickle.gz", pickle.dumps(res, protocol=4))
    records = {
        "contents": {name: contents(res) for name, res in results.items()},
        "study": plain(study(FOLDER / "study.sqlite")),
        "seeded": {str(c): {how: seeded(c, how) for how in inferences(c)} for c in cases()},
        "interface": {"signatures": signatures(), "attributes": attributes(), "flags": flags()},
    }
    for name, record in records.items():
        save(f"{name}.json.gz", json.dumps(record, indent=1, allow_nan=False).encode())


if __name__ == "__main__":
    write()
