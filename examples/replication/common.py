"""Setting simulated figures beside the published ones in `published/`."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent


def published(paper):
    """The cells of a paper's tables, with the table's number in `table`."""
    paths = sorted((HERE / "published").glob(f"{paper}-table*.csv"))
    cells = pd.concat(pd.read_csv(p).assign(table=p.stem.rpartition("table")[2]) for p in paths)
    return cells.dropna(subset="value").fillna({"note": ""}).reset_index(drop=True)


def designs(cells, build, keys):
    """One design for each distinct combination of `keys` among the cells."""
    from panelur.simulation import grid

    rows = cells[keys].drop_duplicates().to_dict("records")
    return [grid(build, **{key: [value] for key, value in row.items()})[0] for row in rows]


def beside(cells, results, keys, their_replications):
    """Add `measured`, and the standard error of its gap to the published `value`."""
    inflation = np.sqrt(1 + results["replications"] / their_replications)
    ours = results[keys].assign(measured=results["value"], se=results["se"] * inflation)
    return cells.merge(ours, on=keys, how="left", validate="many_to_one")


def report(compared, rounding):
    """One Markdown row for each table and kind of cell. `flag` says why a cell is set apart."""
    compared = compared.assign(gap=(compared["measured"] - compared["value"]).abs())
    compared["close"] = compared["gap"] <= 2 * compared["se"] + rounding
    assert compared["gap"].notna().all(), "a published cell was not measured"
    lines = [
        "| table | cells | compared | mean gap | largest gap | within error |",
        "|---" * 6 + "|",
    ]
    for (table, kind, flag), group in compared.groupby(["table", "kind", "flag"]):
        what = f"{kind}, set apart: {flag}" if flag else kind
        gaps = f"{group['gap'].mean():.3f} | {group['gap'].max():.3f}"
        lines.append(f"| {table} | {what} | {len(group)} | {gaps} | {group['close'].mean():.0%} |")
    return "\n".join(lines)


def main(paper, measure, replications, rounding=0.0005):
    """Run a paper's script, and return the options for any further studies."""
    parser = argparse.ArgumentParser(description=f"Replicate the tables of {paper}.")
    parser.add_argument("--replications", type=int, default=replications)
    parser.add_argument("--n-jobs", type=int, default=-1)
    parser.add_argument("--path", default=f"{paper}.study", help="where finished work is kept")
    run = vars(parser.parse_args())
    compared = measure(published(paper), **run)
    compared.to_csv(f"{paper}-replication.csv", index=False)
    print(report(compared, rounding))
    return run
