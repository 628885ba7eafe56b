"""Keeping the periods from --start to --end."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from panelur.data.calendar import period_name, span_name
from panelur.data.dates import positions_of
from panelur.data.period_text import fiscal_year
from panelur.data.periods import parse_periods
from panelur.errors import PanelError, counted, listing
from panelur.numerics.arrays import Array


def within(
    data: pd.DataFrame, start: str | None, end: str | None, dayfirst: bool | None
) -> pd.DataFrame:
    """Return the rows from `start` to `end`, both included, with a note of what was kept."""
    if start is None and end is None:
        return data
    times = data.index.get_level_values(1)
    periods = times.unique().sort_values()
    kept = np.ones(len(periods), dtype=bool)
    if start is not None:
        kept &= _sides("--start", start, periods, dayfirst) >= 0
    if end is not None:
        kept &= _sides("--end", end, periods, dayfirst) <= 0
    if not kept.any():
        raise PanelError(
            f"No period lies from {start or 'the start'} to {end or 'the end'}. The data run from "
            f"{span_name(periods)}; choose --start and --end in that span, in that order."
        )
    chosen = data.loc[times.isin(periods[kept])]
    note = f"Kept {counted(int(kept.sum()), 'period')}, {span_name(periods[kept])}."
    if len(lost := data.index.unique(0).difference(chosen.index.unique(0))):
        note += f" Left out {counted(len(lost), 'unit')} without a value there: {listing(lost)}."
    chosen.attrs = {**data.attrs, "notes": [*data.attrs["notes"], note]}
    return chosen


def _sides(flag: str, text: str, periods: "pd.Index[Any]", dayfirst: bool | None) -> Array:
    """Return -1 for each period before the named one, 0 for those in it and 1 for those after."""
    places = np.arange(len(periods))
    if (timed := _sides_in_time(text, periods, dayfirst)) is not None:
        return timed
    if found := positions_of(text, periods):
        return np.asarray((places > found[-1]).astype(int) - (places < found[0]))
    raise PanelError(
        f"{flag} {text} is not a period of these data, which run from {span_name(periods)}. "
        f"Write it like {period_name(periods[len(periods) // 2])!r}."
    )


def _sides_in_time(text: str, periods: "pd.Index[Any]", dayfirst: bool | None) -> Array | None:
    """Compare by value, so that a bound may be a holiday or lie outside the sample."""
    with suppress(ValueError, OverflowError):
        if isinstance(periods, pd.DatetimeIndex):
            first, last = _moments(text, dayfirst)
            if periods.tz and (stated := _with_zone(text)):
                first = last = stated.tz_convert(periods.tz).tz_localize(None)
            local = periods.tz_localize(None)
            return np.asarray((local > last).astype(int) - (local < first))
        if isinstance(periods, pd.PeriodIndex):
            first, last = _moments(text, dayfirst)
            return np.asarray((periods.start_time > last).astype(int) - (periods.end_time < first))
        number = fiscal_year(text) or _parsed(text, dayfirst)
        if isinstance(number, int | np.number):
            values = periods.to_numpy()
            # A whole year covers its fractions, such as 2015.75.
            return np.asarray(np.sign((values if "." in text else np.floor(values)) - number))
    return None


def _parsed(text: str, dayfirst: bool | None) -> Any:
    return parse_periods(pd.Index([text]), "", dayfirst)[0]


def _with_zone(text: str) -> pd.Timestamp | None:
    moment = pd.Timestamp(text)
    return moment if moment.tz else None


def _moments(text: str, dayfirst: bool | None) -> tuple[pd.Timestamp, pd.Timestamp]:
    """Return the first and last moment of a year, half-year, quarter, month, day or time."""
    named = _parsed(text, dayfirst)
    if isinstance(named, pd.Timestamp):
        period = named.to_period("s" if ":" in text else "D")
    elif isinstance(named, pd.Period):
        period = named
    elif 1000 <= named <= 2999 and named % 1 == 0:
        period = pd.Period(str(int(named)), "Y")
    else:
        raise ValueError("not a year")
    is_half_year = re.search(r"(?<![a-z])[shb][12]", text.lower())
    return period.start_time, (period + 5 if is_half_year else period).end_time
