"""`python -m panelur` is the `panelur` command."""

from panelur.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
