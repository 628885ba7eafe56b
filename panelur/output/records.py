"""Converting results to values that strict JSON can hold."""

import math
from collections.abc import Mapping
from dataclasses import is_dataclass
from typing import Any

import numpy as np
import pandas as pd


def jsonable(value: Any) -> Any:
    """Convert to dicts, lists, text and finite numbers; NaN and infinity become None."""
    if isinstance(value, pd.DataFrame):
        rows = value.to_dict("records") or [{}] * len(value)  # none, if there are no columns
        records = zip(_keys(value.index), rows, strict=True)
        return {key: jsonable(record) for key, record in records}
    if isinstance(value, pd.Series):
        return dict(zip(_keys(value.index), map(jsonable, value.tolist()), strict=True))
    if isinstance(value, Mapping):
        return {str(key): jsonable(item) for key, item in value.items()}
    if is_dataclass(value) and not isinstance(value, type):
        return jsonable(vars(value))
    if isinstance(value, list | tuple | np.ndarray | pd.Index):
        return [jsonable(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or value is pd.NA:
        return None
    return value if isinstance(value, str | int) else str(value)


def _keys(index: "pd.Index[Any]") -> list[str]:
    """Write labels as text, keeping apart such labels as 1 and '1'."""
    keys = [str(label) for label in index]
    return keys if len(set(keys)) == len(keys) else [repr(label) for label in index]
