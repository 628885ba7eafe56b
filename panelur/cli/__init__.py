"""The `panelur` command."""

import argparse
from collections.abc import Sequence

from panelur.analysis.guided import analyze
from panelur.datasets import load_oecd


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit code."""
    parser = argparse.ArgumentParser(prog="panelur", description="Panel unit root tests.")
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("demo", help="run PANIC on OECD real exchange rates")
    parser.parse_args(argv)
    analysis = analyze("log(rer) ~ 1", load_oecd(), entity="country", time="year")
    print(analysis.summary())
    print("The report is in", analysis.to_html("panelur-report.html"))
    return 0
