"""The flags that choose the sample, and the checks on output files."""

import json
import os

import numpy as np
import pandas as pd
import pytest

import panelur
from panelur.cli import main
from panelur.cli.span import within

IPS = ["--test", "ips", "--lags", "1", "--inference", "asymptotic", "--format", "json"]
WIDE = pd.DataFrame(
    np.random.default_rng(0).normal(size=(30, 5)).cumsum(axis=0).round(4),
    pd.Index(range(1991, 2021), name="year"),
    ["Austria", "Brazil", "Canada", "Denmark", "World"],
)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    WIDE.to_csv("data.csv")

    def runner(command, *flags):
        code = main([command, "data.csv", *(IPS if command == "test" else []), *flags])
        return code, *capsys.readouterr()

    return runner


def test_sample(run):
    flags = "--aggregates drop --exclude Brazil --start 1994 --end 2015"
    _, out, _ = run("test", *flags.split())
    kept = WIDE.loc[1994:2015, ["Austria", "Canada", "Denmark"]]
    expected = panelur.ImPesaranShinTest(kept, lags=1).fit("asymptotic")
    assert json.loads(out)["statistic"] == pytest.approx(expected.statistic)
    assert (
        "--exclude Brazil --aggregates drop --start 1994 --end 2015" in json.loads(out)["notes"][0]
    )


def test_advice_is_in_flags(run):
    assert "--aggregates drop, or one by one with --exclude," in run("test")[2]


@pytest.mark.parametrize("command", ["analyze", "order", "test"])
@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--start 2010 --end 2000", "No period lies"),
        ("--end soon", "--end soon is not a period"),
        ("--start 2000Q2", "not a period of these data"),
        ("--exclude Brasil", "Did you mean 'Brazil'"),
        ("--output=~/data.csv", "would replace the data"),
        ("--output=absent/out.txt", "folder that exists"),
        ("--output=.", "not a regular file"),
    ],
)
def test_refusals(run, command, flags, message):
    code, _, err = run(command, *flags.split())
    assert code == 2
    assert message in err
    assert os.listdir() == ["data.csv"]


@pytest.mark.parametrize(
    ("periods", "start", "end", "kept"),
    [
        (pd.period_range("2000Q1", periods=20, freq="Q"), "2001", "2002", 8),
        (pd.period_range("2000-01", periods=30, freq="M"), "2000Q2", "2001H1", 15),
        (pd.bdate_range("2021-01-01", periods=60), "2021-01-02", "Jan 2021", 20),
        (pd.date_range("2021-01-01", periods=90, freq="h", tz="UTC"), None, "2021-01-02", 48),
        (pd.Index(range(1990, 2000)), "1950", "1994", 5),
        (pd.Index(np.arange(2000, 2004, 0.25)), "2000.5", "2001", 6),
    ],
)
def test_spans(periods, start, end, kept):
    data = pd.DataFrame({"y": 1.0}, pd.MultiIndex.from_product([["a"], periods]))
    data.attrs["notes"] = []
    assert len(within(data, start, end, None)) == kept


def test_two_outputs_need_two_files(run):
    assert "both name" in run("analyze", "--html", "out", "--output=~/out")[2]


@pytest.mark.skipif(os.name == "nt", reason="POSIX modes and home folders")
def test_output_file(run, tmp_path):
    assert "unknown home" in run("test", "--output=~results/out.txt")[2]
    output = tmp_path / "out.json"
    output.touch(0o600)
    assert run("test", "--output", "out.json")[0] == 0
    assert output.stat().st_mode & 0o777 == 0o600
