"""
Rerun the manual's examples, and rewrite their output, their pictures and the tutorial's notebook.

Run ``python docs/refresh.py`` for the README and every page, or name the pages.

A page's `python`, `pycon` and `console` blocks run in order, and share their names. Output that
still holds as a doctest is left alone, so it may be shortened with "...". A picture in
docs/figures that follows a block shows the block's `figure` or, if it makes none, the first
picture in the report of its `analysis`.
"""

import base64
import doctest
import io
import json
import re
import shlex
import sys
import tempfile
import textwrap
import traceback
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path

import matplotlib.pyplot as plt
from PIL import Image

from panelur import cli

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
TUTORIAL = ROOT / "docs/tutorial.md"
BLOCK = re.compile(
    r"^```(?P<language>python|pycon|console)\n(?P<code>.*?)^```\n"
    r"(?:\n!\[[^\]]*\]\((?P<picture>[\w./]*figures/[\w-]+\.png)\)\n)?",
    re.M | re.S,
)
FLAGS = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
WIDTH = 100


def rerun(text):
    """Return a page with its real output, and what each of its pictures should show."""
    names, pictures = {"__name__": "manual"}, {}

    def run(block):
        code, earlier = block["code"], names.get("figure")
        if block["language"] == "python":
            with redirect_stdout(io.StringIO()):
                exec(code, names)
        else:
            code = run_session(code, names) if block["language"] == "pycon" else run_command(code)
        if block["picture"]:
            drew = names.get("figure") is not earlier
            pictures[block["picture"]] = names["figure" if drew else "analysis"]
        plt.close("all")
        return block[0].replace(block["code"], code, 1)

    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        return BLOCK.sub(run, text), pictures


def run_session(code, names):
    lines, edits = code.splitlines(keepends=True), []
    for example in doctest.DocTestParser().get_examples(code):
        if example.options.get(doctest.SKIP):
            continue
        with redirect_stdout(io.StringIO()) as output:
            try:
                exec(compile(example.source, "<manual>", "single"), names)
            except Exception as error:
                if example.exc_msg is None:
                    raise
                print("Traceback (most recent call last):\n    ...")
                print(traceback.format_exception_only(error)[-1], end="")
        start = example.lineno + example.source.count("\n")
        place = slice(start, start + example.want.count("\n"))
        edits.append((place, shown(example.want, output.getvalue())))
    for place, output in reversed(edits):
        lines[place] = [output]
    return "".join(lines)


def run_command(code):
    """Run one `$ panelur ...` in the root of the checkout."""
    command, _, old = code.partition("\n")
    with chdir(ROOT), redirect_stdout(io.StringIO()) as output, redirect_stderr(output):
        cli.main(shlex.split(command.removeprefix("$ panelur ")))
    return f"{command}\n{shown(old, output.getvalue())}"


def shown(old, new):
    """Keep the old output if it still holds. Otherwise fold the long lines of the new one."""
    if doctest.OutputChecker().check_output(old, new, FLAGS):
        return old
    folded = (
        textwrap.fill(line, WIDTH, break_long_words=False, break_on_hyphens=False)
        for line in new.splitlines()
    )
    return "".join(f"{line or '<BLANKLINE>'}\n" for line in folded)


def save_picture(source, path):
    """Write a figure, or the first picture of a report, with few colours to keep it small."""
    image = io.BytesIO()
    if isinstance(source, plt.Figure):
        source.savefig(image, format="png", dpi=110)
    else:
        with tempfile.TemporaryDirectory() as scratch:
            report = source.to_html(Path(scratch, "report.html")).read_text(encoding="utf-8")
        image.write(base64.b64decode(re.search(r'base64,([^"]+)', report)[1]))
    small = Image.open(image).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
    small.save(path, optimize=True)


def notebook(page):
    """Return a page as a Jupyter notebook, with the output and the pictures that it shows."""
    text, cells, done = page.read_text(encoding="utf-8"), [], 0
    for block in BLOCK.finditer(text):
        cells += prose_cells(text[done : block.start()]) + code_cells(block, page.parent)
        done = block.end()
    cells += prose_cells(text[done:])
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    content = {
        "cells": [{"id": f"cell-{i}", "metadata": {}, **cell} for i, cell in enumerate(cells)],
        "metadata": {"kernelspec": kernel, "language_info": {"name": "python"}},
        "nbformat": 4,
        "nbformat_minor": 5,
    }
    return json.dumps(content, indent=1) + "\n"


def prose_cells(text):
    lines = text.strip().splitlines(keepends=True)
    return [{"cell_type": "markdown", "source": lines}] if lines else []


def code_cells(block, folder):
    """End a cell at each output, since a notebook shows only the value of a cell's last line."""
    cells, source = [], ""

    def add(*outputs):
        lines = source.strip().splitlines(keepends=True)
        cells.append(
            {"cell_type": "code", "execution_count": None, "source": lines, "outputs": [*outputs]}
        )

    examples = doctest.DocTestParser().get_examples(block["code"])
    for example in examples or [doctest.Example(block["code"], "")]:
        source += example.source
        if example.want:
            lines = example.want.replace("<BLANKLINE>", "").splitlines(keepends=True)
            add({"output_type": "stream", "name": "stdout", "text": lines})
            source = ""
    if source:
        add()
    if block["picture"]:
        data = {"image/png": base64.b64encode((folder / block["picture"]).read_bytes()).decode()}
        cells[-1]["outputs"].append({"output_type": "display_data", "metadata": {}, "data": data})
    return cells


def main(arguments):
    plt.switch_backend("agg")
    for page in [Path(name).resolve() for name in arguments] or PAGES:
        old = page.read_text(encoding="utf-8")
        new, pictures = rerun(old)
        if new != old:
            page.write_text(new, encoding="utf-8")
            print(f"The output in {page.name} changed: check the text around it.")
        for name, source in pictures.items():
            save_picture(source, page.parent / name)
    TUTORIAL.with_suffix(".ipynb").write_text(notebook(TUTORIAL), encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
