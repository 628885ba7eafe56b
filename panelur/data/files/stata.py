"""Stata's value labels and weeks, which pandas does not turn into what they stand for."""

import io
from typing import Any

import numpy as np
import pandas as pd

from panelur.data.files import names
from panelur.data.files.table import period_kind
from panelur.errors import listing


def read_stata(raw: bytes) -> tuple[pd.DataFrame, list[str]]:
    """Return a Stata file's data, and notes on how they were read."""
    reader: Any = pd.read_stata(io.BytesIO(raw), iterator=True, convert_categoricals=False)
    with reader:
        frame, has_labels = reader.read(), bool(reader.value_labels())
    notes: list[str] = []
    if dates := [name for name in frame.columns if frame[name].dtype.kind == "M"]:
        counts = pd.read_stata(
            io.BytesIO(raw), columns=dates, convert_dates=False, convert_categoricals=False
        )
        for name in dates:
            frame[name] = _even_weeks(frame[name], counts[name], notes)
    if has_labels:
        labelled = pd.read_stata(io.BytesIO(raw))
        for name in labelled.select_dtypes("category").columns:
            frame[name] = _labels_or_numbers(labelled[name], frame[name], notes)
    return frame, notes


def _labels_or_numbers(
    labels: "pd.Series[Any]", numbers: "pd.Series[Any]", notes: list[str]
) -> "pd.Series[Any]":
    """Labels on most values are names, as of countries. On a few, they are remarks."""
    distinct = labels.cat.categories.tolist()
    texts = [label for label in distinct if isinstance(label, str)]
    name = str(labels.name)
    if names.names_time(name):
        use_labels = len(texts) == len(distinct) and all(period_kind(t) == "dated" for t in texts)
    else:
        use_labels = 2 * len(texts) > len(distinct)
    if use_labels or not texts:
        return labels if texts else numbers
    if missing := [text for text in texts if names.means_missing(text)]:
        notes.append(f"Values of {name!r} labelled {listing(map(repr, missing))} are missing.")
        numbers = numbers.mask(labels.isin(missing))
    if remarks := [repr(text) for text in texts if text not in missing]:
        notes.append(f"{name!r} is read as numbers, without its labels {listing(remarks)}.")
    return numbers


def _even_weeks(
    dates: "pd.Series[Any]", counts: "pd.Series[Any]", notes: list[str]
) -> "pd.Series[Any]":
    """Stata's last week of a year has 8 or 9 days, which a calendar could take for a gap."""
    known, weeks = dates.dropna(), counts.dropna().to_numpy()
    is_weekly = np.array_equal(known.dt.year, 1960 + weeks // 52) and np.array_equal(
        known.dt.dayofyear, 1 + 7 * (weeks % 52)
    )
    if not is_weekly or known.dt.year.nunique() < 2:
        return dates
    notes.append(
        f"{dates.name!r} holds Stata's weeks, 52 to a year. They are dated 7 days apart from "
        f"{known.min().date()}, so later dates are early by a day or two for each year."
    )
    even: pd.Series[Any] = known.min() + pd.to_timedelta(7 * (counts - weeks.min()), unit="D")
    return even
