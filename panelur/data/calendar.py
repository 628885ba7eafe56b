"""The regular grid on which periods lie, so that an absent row and a missing value are alike."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from panelur.errors import PanelError, counted, listing
from panelur.numerics.arrays import Array

LONGEST_HOLIDAY = 9  # working days; the longest regular market closures are shorter
_MONTHLY = {1: "monthly", 3: "quarterly", 6: "half-yearly", 12: "yearly"}


@dataclass(frozen=True)
class Grid:
    """Every period from the first label to the last, and each label's position among them."""

    periods: "pd.Index[Any]"
    positions: Array
    frequency: str
    notes: tuple[str, ...] = ()


class _Clock(NamedTuple):
    """Labels as whole ticks, the label of any tick, and the frequency at a step of ticks."""

    ticks: Array
    label: Callable[[int], object]
    frequency: Callable[[int], str]
    notes: tuple[str, ...] = ()


def place(times: "pd.Index[Any]", name: str, shown: "pd.Index[Any] | None" = None) -> Grid:
    """Find the grid of numbers, Periods or dates. `shown` are their labels, if different."""
    shown = times if shown is None else shown
    clock = _clock(times, name)
    distinct, first = np.unique(clock.ticks, return_index=True)
    steps = np.diff(distinct)
    step = int(np.gcd.reduce(steps)) if len(steps) else 1
    size = (int(distinct[-1]) - int(distinct[0])) // step + 1
    if size > 20 * len(distinct) + 200:
        _refuse_irregular(shown[first], steps, name)
    positions = (clock.ticks - distinct[0]) // step
    periods = shown[first]
    if size > len(distinct):
        labels = [clock.label(int(distinct[0]) + step * k) for k in range(size)]
        for position, label in zip(positions[first], periods, strict=True):
            labels[position] = label
        periods = pd.Index(labels)
    notes = (*clock.notes, *stray_year_notes(times, name))
    return Grid(periods.rename(name), positions, clock.frequency(step), notes)


def stray_year_notes(times: "pd.Index[Any]", name: str) -> list[str]:
    """Name the years that lie decades away from all the others, as a mistyped century does."""
    dated = isinstance(times, pd.PeriodIndex | pd.DatetimeIndex)
    years = np.unique(np.asarray(getattr(times, "year", None) if dated else times).astype(np.int64))
    if len(years) < 4 or not 1500 <= np.median(years) <= 2500:
        return []
    steps = np.diff(years)
    runs = np.split(years, np.flatnonzero(steps > max(30, 8 * np.median(steps))) + 1)
    usual = max(runs, key=len)
    strays = [int(year) for run in runs if run is not usual and len(run) <= 2 for year in run]
    if not strays:
        return []
    return [
        f"{name!r} holds {listing(strays)}, far from the years {usual[0]} to {usual[-1]}, and "
        "every period between counts as missing. If the year is mistyped, correct it."
    ]


def _refuse_irregular(labels: "pd.Index[Any]", steps: Array, name: str) -> None:
    widest = int(np.argmax(steps))
    before, after = period_name(labels[widest]), period_name(labels[widest + 1])
    if steps[widest] > 10 * np.median(steps):
        stray = after if 2 * widest + 2 >= len(labels) else before
        raise PanelError(
            f"{name!r} jumps from {before} to {after}, so its periods form no regular calendar. "
            f"If {stray} is a stray value, correct it or remove its rows."
        )
    raise PanelError(
        f"The periods in {name!r} are not evenly spaced (compare {before} to {after} with the "
        "other steps). Put all units on one regular calendar, or number the periods 1, 2, 3, ..."
    )


def period_name(label: object) -> str:
    """Write a period label, leaving off a midnight."""
    return str(label).removesuffix(" 00:00:00")


def span_name(periods: "pd.Index[Any]") -> str:
    """Write '1960 to 2017'."""
    return f"{period_name(periods[0])} to {period_name(periods[-1])}"


def _clock(times: "pd.Index[Any]", name: str) -> _Clock:
    if isinstance(times, pd.PeriodIndex):
        code = times.freqstr.lstrip("0123456789").split("-")[0]
        if code in ("D", "B"):
            return _date_clock(pd.DatetimeIndex([str(period) for period in times]))
        months = {"M": 1, "Q": 3, "Y": 12, "A": 12}.get(code)
        freq = times.freqstr
        return _Clock(
            times.astype("int64").to_numpy(),
            lambda tick: pd.Period(ordinal=tick, freq=freq),
            lambda step: _in_months(step * months) if months else f"every {step} {code}",
        )
    if isinstance(times, pd.DatetimeIndex):
        return _date_clock(times)
    numbers = times.to_numpy()
    if numbers.dtype.kind == "f":
        return _fraction_clock(numbers, name)
    if numbers.min() >= 1500 and numbers.max() <= 2500:
        return _Clock(numbers, int, lambda step: _in_months(12 * step))
    return _Clock(numbers, int, lambda step: f"steps of {step}")


def _in_months(step: int) -> str:
    plain = f"every {step // 12} years" if step % 12 == 0 else f"every {step} months"
    return _MONTHLY.get(step, plain)


def _fraction_clock(numbers: Array, name: str) -> _Clock:
    """Read times such as 2015.25 or 2015.083, which may be rounded, as parts of a unit."""
    for parts in (2, 4, 12, 5, 10, 20, 52, 100, 365, 1000):
        ticks = np.rint(numbers * parts)
        close = np.abs(numbers * parts - ticks).max() < 0.05 and np.abs(ticks).max() < 2.0**53
        if close and len(np.unique(ticks)) == len(np.unique(numbers)):
            break
    else:
        raise PanelError(
            f"{name!r} holds {numbers[numbers % 1 != 0][0]}, which is not on a regular grid of "
            "periods. Use whole numbers, dates or pandas Periods."
        )
    return _Clock(
        ticks.astype(np.int64),
        lambda tick: round(tick / parts, 4),
        lambda step: f"steps of {step / parts:.4g}",
    )


def _date_clock(dates: pd.DatetimeIndex) -> _Clock:
    moments = (dates.tz_convert(None) if dates.tz else dates).to_numpy()
    days = moments.astype("datetime64[D]").astype(np.int64)
    distinct = np.unique(days)
    if len(distinct) < len(np.unique(moments)):
        unit = dates.unit
        return _Clock(
            moments.astype(np.int64),
            lambda tick: pd.Timestamp(tick, unit=unit, tz=dates.tz),
            lambda step: f"every {pd.Timedelta(step, unit=unit)}",
        )
    steps = np.diff(distinct)
    months = moments.astype("datetime64[M]").astype(np.int64)
    if len(steps) == 0 or (steps.min() >= 21 and len(np.unique(months)) == len(distinct)):
        return _Clock(months, lambda tick: np.datetime64(tick, "M"), _in_months)
    weeks = (days + 3) // 7  # day 0 was a Thursday
    if np.median(steps) == 7 and (steps % 7).any() and len(np.unique(weeks)) == len(distinct):
        # weekly, with some days moved by holidays
        return _Clock(weeks, lambda tick: _day(7 * tick - 3), lambda step: "weekly")
    weekdays = np.bincount((distinct + 3) % 7, minlength=7) > 0
    if np.median(steps) == 1 and weekdays.sum() in (5, 6) and steps.max() > 1:
        return _trading_clock(days, weekdays)
    names = {1: "daily", 7: "weekly"}
    return _Clock(days, _day, lambda step: names.get(step, f"every {step} days"))


def _day(tick: int) -> pd.Timestamp:
    return pd.Timestamp(np.datetime64(int(tick), "D"))


def _trading_clock(days: Array, weekdays: Array) -> _Clock:
    """Count trading days: weekends and short closures shared by all units are not periods."""
    distinct = np.unique(days)
    every = np.arange(distinct[0], distinct[-1] + 1)
    working = every[weekdays[(every + 3) % 7]]
    traded = np.isin(working, distinct)
    closure = np.cumsum(traded)
    holiday = ~traded & (np.bincount(closure)[closure] - 1 <= LONGEST_HOLIDAY)
    calendar = working[~holiday]
    note = (
        f"The periods are trading days: weekends and {counted(int(holiday.sum()), 'other day')} "
        "on which no unit is observed do not count as gaps."
    )
    ticks = np.searchsorted(calendar, days)
    return _Clock(ticks, lambda tick: _day(calendar[tick]), lambda step: "trading days", (note,))
