"""The `panelur` command."""

import argparse
from collections.abc import Sequence

from panelur.datasets import load_oecd
from panelur.unitroot.panic.model import PanicTest


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit code."""
    parser = argparse.ArgumentParser(prog="panelur", description="Panel unit root tests.")
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("demo", help="run PANIC on OECD real exchange rates")
    parser.parse_args(argv)
    model = PanicTest.from_formula("log(rer) ~ 1", load_oecd(), entity="country", time="year")
    print(model.fit().summary())
    return 0
