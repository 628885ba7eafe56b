"""The README, the manual and the examples run as written."""

import doctest
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import panelur
from panelur.cli.arguments import parser

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_code_blocks(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(compile("\n".join(blocks(page, "python")), str(page), "exec"), {"__name__": "manual"})
    assert capsys.readouterr().out


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "pycon")], ids=lambda p: p.name)
def test_the_output_shown_is_real(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
    failed, tried = doctest.testfile(str(page), False, encoding="utf-8", optionflags=flags)
    assert (failed, tried > 0) == (0, True)


def test_commands_parse():
    lines = [
        line for page in PAGES for block in blocks(page, "bash") for line in block.splitlines()
    ]
    commands = [found[1] for line in lines if (found := re.search(r"(?:^|&& )panelur (.*)", line))]
    assert {parser().parse_args(shlex.split(command)).command for command in commands} == {
        "demo",
        "test",
        "analyze",
        "order",
    }


def test_the_public_names_are_those_of_the_reference():
    documented = set(re.findall(r":: panelur\.(\S+)", (ROOT / "docs/api.rst").read_text()))
    public = {
        f"{name}.{inner}"
        for name in ("datasets", "simulation", "testing")
        for inner in getattr(panelur, name).__all__
    }
    assert documented == public | set(panelur.__all__) - {
        "datasets",
        "simulation",
        "testing",
        "__version__",
    }


def test_heavy_libraries_are_imported_late():
    code = "import panelur, sys; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True
    ).stdout.split()
    assert "panelur" in loaded
    assert not {"matplotlib", "statsmodels", "patsy", "joblib", "tqdm", "scipy.stats"} & set(loaded)


@pytest.mark.parametrize(
    ("script", "arguments", "expected"),
    [
        ("purchasing_power_parity", [], "The half-life is 26.2 years"),
        ("size_audit", ["--replications", "1", "--n-jobs", "1"], "headline cells"),
        ("verdict_accuracy", ["--panels", "1", "--n-jobs", "1"], "| order 2 |"),
        ("terms_audit", ["--panels", "2", "--n-jobs", "1"], "| white noise |"),
        ("benchmark", ["--scale", "200"], "| IPS, 19 draws"),
        (
            "replication/breitung_das",
            ["--replications", "20", "--n-jobs", "1"],
            "| 4 | power | 42 |",
        ),
    ],
)
def test_examples(script, arguments, expected, tmp_path, monkeypatch, capsys):
    path = ROOT / f"examples/{script}.py"
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(path.parent)
    monkeypatch.setattr(sys, "argv", [script, *arguments])
    runpy.run_path(str(path), run_name="__main__")
    assert expected in capsys.readouterr().out


def test_westerlunds_figures(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(ROOT / "examples/replication")
    runpy.run_path(str(ROOT / "examples/replication/westerlund.py"))["local_power"](replications=5)
    assert (tmp_path / "westerlund-local-power.png").stat().st_size > 10_000
