"""`read_study`: what a study file holds, whichever release wrote it."""

import json
import os
from typing import Any

import numpy as np
import pandas as pd

from panelur.numerics.arrays import Array
from panelur.simulation.store import open_store

_ABOUT = ("version", "seed", "design", "process")
_COLUMNS = ["study", *_ABOUT, "model", "statistic", "kind", "replication", "unit", "value", "text"]


def read_study(path: str | os.PathLike[str]) -> pd.DataFrame:
    """
    Return everything that a study file holds, whichever release wrote it.

    Parameters
    ----------
    path : str or Path
        A file that :func:`run_study` wrote. It is not changed.

    Returns
    -------
    DataFrame
        A row for each recorded number. `study` is the digest that the blocks of one process and
        set of models share. `version`, `seed`, `design` and `process` describe them, and are
        missing for release 0.1.0. `kind` says what `value` is: the statistic ("value"), a p-value
        ("bootstrap", "simulation", "asymptotic" or "tabulated"), an estimate's "error" (for each
        `unit`), or whether an interval "covers". A "refusal" has its reason in `text`.
        `replication` is missing where a block recorded the number for only some of its panels.

    Examples
    --------
    >>> import pathlib, tempfile, panelur
    >>> from panelur.simulation import Process, read_study, run_study
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "breitung.study")
    ...     _ = run_study(Process(5, 30), panelur.BreitungTest, replications=10, path=path)
    ...     records = read_study(path)
    >>> records["kind"].value_counts().sort_index().to_dict()
    {'asymptotic': 10, 'bootstrap': 10, 'value': 10}
    """
    with open_store(path, create=False) as store:
        parts = [
            _rows(key, name, values, about)
            for key, arrays, about in store.blocks()
            for name, values in arrays.items()
        ]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=_COLUMNS)


def _rows(key: str, name: str, values: Array, about: dict[str, Any]) -> pd.DataFrame:
    digest, start, size = key.split(":")
    model, statistic, kind = json.loads(name)
    row, unit = np.indices(values.reshape(len(values), -1).shape).reshape(2, -1)
    is_text = values.dtype.kind == "U"
    columns = {
        "study": digest,
        **{column: about.get(column) for column in _ABOUT},
        "model": model,
        "statistic": statistic,
        "kind": kind,
        "replication": pd.array(
            int(start) + row if len(values) == int(size) else [None] * len(row), "Int64"
        ),
        "unit": pd.array(unit if unit.any() else [None] * len(row), "Int64"),
        "value": np.nan if is_text else values.ravel().astype(float),
        "text": values.tolist() if is_text else "",
    }
    return pd.DataFrame(columns)
