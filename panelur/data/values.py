"""Converting a column to floats without coercing anything that is not a number."""

from collections.abc import Callable
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from panelur.errors import PanelError
from panelur.numerics.arrays import Array


def as_floats(values: Any, name: str, where: Callable[[int], str]) -> Array:
    """Return one-dimensional values as floats, NaN where missing. `where` describes a row."""
    series = pd.Series(values, copy=False)
    if series.dtype.kind in "iufb":
        return series.to_numpy(dtype=float, na_value=np.nan)
    cells = series.to_numpy(dtype=object)
    present = ~pd.isna(series).to_numpy()
    strays = [
        i for i in np.flatnonzero(present).tolist() if not isinstance(cells[i], Real | Decimal)
    ]
    if strays:
        # In a column of text, the cell to show is the one that stopped it being read as numbers.
        row = next((i for i in strays if not _reads_as_number(cells[i])), strays[0])
        what = "text" if isinstance(cells[row], str) else "value"
        raise PanelError(
            f"{name!r} holds the {what} {cells[row]!r} ({where(row)}), which is not a number. "
            "Convert it first, for example with pandas.to_numeric(..., errors='coerce') if "
            "such cells mark missing values."
        )
    floats = np.full(len(cells), np.nan)
    floats[present] = cells[present].astype(float)
    return floats


def _reads_as_number(cell: Any) -> bool:
    try:
        float(cell)
    except (TypeError, ValueError):
        return False
    return True
