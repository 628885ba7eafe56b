import csv
import io
import shutil
import subprocess

import pandas as pd
import pytest
from statsmodels.iolib.summary import Summary

from panelur import PanicTest
from panelur.output import text
from panelur.output.blocks import Table
from tests.helpers import walks

NAMES = ["<b>R&D_50%", "$x$", "=1+1", "Korea, Rep.", r"$\frac$ ~^{", "[a]|*b*", "_é", "long " * 30]


@pytest.fixture(scope="module")
def res():
    return PanicTest(pd.DataFrame(walks(), columns=NAMES)).fit(reps=19)


def test_text_fits_eighty_columns(res):
    assert isinstance(res.summary(), Summary)
    assert max(map(len, str(res).splitlines())) <= 80
    assert all(name in str(res) for name in NAMES[:-1])


def test_long_unit_tables_are_abridged():
    text = str(PanicTest(walks(0, 30, 500)).fit(inference="asymptotic"))
    assert "20 of 500 shown" in text
    assert len(text.splitlines()) < 100


def test_html_and_markdown_keep_text_as_text(res):
    summary = res.summary()
    for markup in (res._repr_html_(), summary.tables[-1].as_html(), summary.as_markdown()):
        assert "<b>" not in markup
        assert "&lt;b&gt;R&amp;D_50%" in markup
    assert r"\[a\]\|\*b\*" in summary.as_markdown()


def test_csv_quotes_names_and_disarms_formulas(res):
    rows = {row[0]: row for row in reversed(list(csv.reader(io.StringIO(res.summary().as_csv()))))}
    assert "=1+1" not in rows
    assert len(rows["Korea, Rep."]) == len(rows["'=1+1"])
    assert float(rows["P_a"][1]) == round(res.tests.loc["P_a", "statistic"], 3)


def test_latex_is_escaped(res):
    assert r"\textless{}b\textgreater{}R\&D\_50\%" in res.summary().as_latex()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles(res, tmp_path):
    body = res.summary().as_latex()
    source = rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}"
    (tmp_path / "s.tex").write_text(source, encoding="utf-8")
    run = subprocess.run(["pdflatex", "-halt-on-error", "s.tex"], cwd=tmp_path, capture_output=True)
    assert run.returncode == 0, run.stdout[-800:]


def test_plots_keep_text_as_text(res):
    figure = res.plot()
    figure.savefig(io.BytesIO(), format="png")
    labels = [text.get_text() for text in figure.axes[-1].get_legend().get_texts()]
    assert {r"\$x\$", "_é"} <= set(labels)


def test_a_continued_table_repeats_both_of_its_labels():
    table = Table(["a", "b", *["x" * 20] * 4], [["gdp", "level", *"1234"]], text_columns=(0, 1))
    assert text.render("", [table]).count("level") == 2
