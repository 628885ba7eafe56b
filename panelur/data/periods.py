"""Turning a column's distinct time labels into numbers, Periods or dates."""

from collections import Counter
from datetime import date, datetime
from numbers import Real
from typing import Any, cast

import numpy as np
import pandas as pd

from panelur.data.calendar import Grid, place
from panelur.data.period_text import Label, fiscal_year, parse_label, utc_offset
from panelur.errors import PanelError
from panelur.numerics.arrays import Array

_EXAMPLES = "Use years, whole numbers, dates, pandas Periods or text such as 2015Q4 or 2015-02."


def calendar_of(labels: "pd.Index[Any]", name: str) -> Grid:
    """Place distinct time labels on their calendar, keeping the user's spelling of them."""
    return place(parse_periods(labels, name), name, shown=labels)


def parse_periods(
    labels: "pd.Index[Any]", name: str, dayfirst: bool | None = None
) -> "pd.Index[Any]":
    """Return the labels, in the same order, as numbers, a PeriodIndex or a DatetimeIndex."""
    if len(labels) == 0 or isinstance(labels, pd.MultiIndex):
        raise PanelError(f"{name!r} must hold one time label for each row. {_EXAMPLES}")
    if labels.hasnans:
        raise PanelError(f"{name!r} has a missing time label. Fill it in or remove its rows.")
    if isinstance(labels, pd.PeriodIndex):
        return labels
    if isinstance(labels, pd.DatetimeIndex):
        return labels.tz_localize(None) if _is_daily(labels) else labels
    if isinstance(labels.dtype, np.dtype) and labels.dtype.kind in "iuf":
        return _from_numbers(labels.to_numpy(), name)
    values = list(labels)
    if all(isinstance(value, pd.Period) for value in values):
        if len({value.freqstr for value in values}) == 1:
            return pd.PeriodIndex(values)
        raise PanelError(f"{name!r} mixes Periods of different frequencies. Keep one frequency.")
    if len(values) > 1 and all(map(fiscal_year, values)):
        return _from_numbers(np.array([fiscal_year(value) for value in values]), name)
    parsed = [_label(value, name) for value in values]
    kind = Counter(label.kind for label in parsed).most_common(1)[0][0]
    for value, label in zip(values, parsed, strict=True):
        if label.kind != kind:
            usual = next(v for v, other in zip(values, parsed, strict=True) if other.kind == kind)
            raise PanelError(
                f"{name!r} mixes time labels of different kinds, such as {usual!r} and "
                f"{value!r}. Keep the rows of one frequency, written one way."
            )
    times = _typed(kind, [label.value for label in parsed], values, name, dayfirst)
    return _past_clock_changes(times, values) if isinstance(times, pd.DatetimeIndex) else times


def _past_clock_changes(local: pd.DatetimeIndex, values: list[Any]) -> pd.DatetimeIndex:
    """Move to UTC the times whose offset changes, unless they keep step with the local clock."""
    if _is_daily(local.unique()):
        return local
    offsets = [utc_offset(value) for value in values]
    if None in offsets or len(set(offsets)) == 1:
        return local
    universal = pd.DatetimeIndex(local.to_numpy() - np.array(offsets, dtype="timedelta64[s]"))
    if local.is_unique and _step(local) > _step(universal):
        return local
    return universal.tz_localize("UTC")


def _step(times: pd.DatetimeIndex) -> int:
    return int(np.gcd.reduce(np.diff(np.unique(times.to_numpy()).astype(np.int64))))


def _is_daily(labels: pd.DatetimeIndex) -> bool:
    """Daily data follow the local clock; finer data need the zone to get past clock changes."""
    return labels.tz_localize(None).normalize().is_unique


def _label(value: object, name: str) -> Label:
    label = None
    if isinstance(value, str):
        label = parse_label(value)
    elif isinstance(value, datetime):
        label = Label("date", value.replace(tzinfo=None))
    elif isinstance(value, date | np.datetime64):
        label = Label("date", value)
    elif isinstance(value, Real) and not isinstance(value, bool):
        label = Label("number", float(value))
    if label is None:
        raise PanelError(f"{name!r} holds {value!r}, which is not a period. {_EXAMPLES}")
    return label


def _typed(
    kind: str, parsed: list[Any], values: list[Any], name: str, dayfirst: bool | None
) -> "pd.Index[Any]":
    if kind in ("quarter", "month", "half-year"):
        return _period_index(np.array(parsed), "Q" if kind == "quarter" else "M")
    if kind in ("date", "week"):
        return _dates(parsed)
    if kind == "day or month":
        return _settle_day_order(parsed, values, name, dayfirst)
    return _from_numbers(np.array(parsed, dtype=float), name)


def _dates(moments: list[Any]) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.array(moments, dtype="datetime64[s]"))


def _period_index(ordinals: Array, freq: str) -> "pd.Index[Any]":
    periods = [pd.Period(ordinal=k, freq=freq) for k in ordinals.tolist()]
    return pd.Index(periods)


def _from_numbers(numbers: Array, name: str) -> "pd.Index[Any]":
    """Keep numbers as they are, unless all are codes such as 20154, 201512 or 20151231."""
    if not (np.abs(numbers.astype(float)) < 2.0**62).all():
        stray = numbers[np.argmax(np.abs(numbers))]
        raise PanelError(f"{name!r} holds {stray}, which is not a period. {_EXAMPLES}")
    if (numbers % 1 != 0).any():
        return cast("pd.Index[Any]", pd.Index(numbers.astype(float)))
    whole = numbers.astype(np.int64)
    for base, most, freq in ((10, 4, "Q"), (100, 4, "Q"), (100, 12, "M")):
        year, part = np.divmod(whole, base)
        coded = (year >= 1500) & (year <= 2500) & (part >= 1) & (part <= most)
        if coded.all() and np.ptp(year) > 0 and np.ptp(part) > 0:
            return _period_index((year - 1970) * most + part - 1, freq)
    if whole.min() >= 15_000_101 and whole.max() <= 25_001_231:
        try:
            return _dates([date(n // 10_000, n // 100 % 100, n % 100) for n in whole.tolist()])
        except ValueError:
            pass
    return pd.Index(whole)


def _settle_day_order(
    readings: list[Any], values: list[Any], name: str, dayfirst: bool | None
) -> pd.DatetimeIndex:
    """Read dates like 01/02/2015 in the one order that makes a regular calendar of them."""
    orders = [False, True] if dayfirst is None else [dayfirst]
    candidates = [[pair[order] for pair in readings] for order in orders]
    valid = [_dates(moments) for moments in candidates if None not in moments]
    if not valid:
        misfits = " and ".join(repr(values[moments.index(None)]) for moments in candidates)
        raise PanelError(
            f"{name!r} has dates that do not fit one order of day and month: {misfits}. "
            "Write all dates the same way, best as 2015-12-31."
        )
    if len(valid) == 1 or valid[0].equals(valid[1]):
        return valid[0]
    regular = [dates for dates in valid if _mostly_filled(dates)]
    if len(regular) == 1:
        return regular[0]
    example = values[int(np.argmax(valid[0] != valid[1]))]
    raise PanelError(
        f"{name!r} has dates such as {example!r} that can be read with the day or the month "
        "first. Say which with dayfirst=True or dayfirst=False in read_panel, or convert the "
        "column with pandas.to_datetime."
    )


def _mostly_filled(dates: pd.DatetimeIndex) -> bool:
    try:
        return 2 * dates.nunique() > len(place(dates, "").periods)
    except PanelError:
        return False
