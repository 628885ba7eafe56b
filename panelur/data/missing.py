"""What `missing=` does with gaps, ragged ends and units that cannot be tested."""

from dataclasses import replace

import numpy as np

from panelur.data.calendar import period_name, span_name
from panelur.data.panel import Panel
from panelur.errors import PanelError, counted, listing
from panelur.numerics.arrays import Array, difference, row_numbers

MISSING = ("raise", "keep", "drop", "trim")
PANELS = ("balanced", "ragged", "gaps")
_ALL = slice(None)


def usable(
    panel: Panel, missing: str, *, panels: str, least: int, owner: str, lags: int = 0
) -> Panel:
    """
    Return the part of a panel that a method can use, with notes on what was left out.

    `panels` is what the method takes, and `least` the length that a unit needs with
    that many `lags`.
    """
    ragged = panels != "balanced"
    if not panel.balanced:
        empty = panel.lengths == 0
        panel = leave_out(panel, empty, "no observations", missing)
    panel = _without_deterministic(panel, missing)
    if panel.balanced:
        return panel
    whole = panel
    if missing == "trim" or (missing == "keep" and panels != "gaps"):
        panel = _longest_spans(panel) if ragged else _largest_block(panel, least)
    elif panels != "gaps" or missing == "drop":
        panel = _without_incomplete(panel, missing, ragged, owner)
    if panel is not whole:
        panel = _without_deterministic(panel, missing)
    short = usable_lengths(panel, lags) < least
    if ragged and not short.all():
        panel = leave_out(panel, short, f"fewer than the {least} periods needed", missing)
    return panel


def usable_lengths(panel: Panel, lags: int) -> Array:
    """
    Return the length of an unbroken series with as many ADF regression rows as each unit has.

    A row needs lags + 2 successive values, so a gap of g periods costs g + lags + 1 rows.
    """
    first, last = panel.spans.T
    if (last - first + 1 == panel.lengths).all():
        return panel.lengths
    rows = (_run_lengths(panel) >= lags + 2).sum(axis=0)
    return np.asarray(np.minimum(rows + lags + 1, panel.lengths))


def leave_out(panel: Panel, units: Array, fault: str, missing: str) -> Panel:
    """Leave out the marked units, and periods left empty at the ends, unless told to refuse."""
    if not units.any():
        return _without_empty_ends(panel)
    count = counted(int(units.sum()), "unit")
    if units.all():
        raise PanelError(
            f"{panel.name!r} has {fault} in every unit ({listing(panel.entities)}). Check that "
            "it is the right variable, with periods in rows and units in columns."
        )
    if missing == "raise":
        raise PanelError(
            f"{panel.name!r} has {fault} in {count}: {listing(panel.entities[units])}. Remove "
            'such units, or leave them out with missing="drop" or missing="trim".'
        )
    note = f"Left out {count} with {fault}: {listing(panel.entities[units], None)}."
    return _without_empty_ends(panel.subset(_ALL, ~units, note))


def _without_empty_ends(panel: Panel) -> Panel:
    if panel.balanced:
        return panel
    filled = np.flatnonzero(~np.isnan(panel.values).all(axis=1))
    if filled[-1] - filled[0] + 1 == panel.n_periods:
        return panel
    return panel.subset(slice(filled[0], filled[-1] + 1), _ALL)


def _without_deterministic(panel: Panel, missing: str) -> Panel:
    """Find units whose differences do not vary by more than the rounding of their levels."""
    if panel.n_periods < 4:
        return panel  # too short for any method, which is the better message
    y = panel.values
    x = difference(y)
    highest, lowest = np.fmax.reduce(x, axis=0), np.fmin.reduce(x, axis=0)
    size = np.fmax(np.fmax.reduce(y, axis=0), -np.fmin.reduce(y, axis=0))
    steps = len(x) if panel.balanced else (~np.isnan(x)).sum(axis=0)
    exact = (highest - lowest <= 1e-14 * size) & (steps >= 3)
    extreme = ~exact & ((size > 1e60) | (size < 1e-60)) & (size > 0)
    if extreme.any():
        raise PanelError(
            f"{panel.name!r} is of the order of {size[extreme][0]:.0e} in "
            f"{listing(panel.entities[extreme])}, where products overflow or vanish. Rescale it."
        )
    flat = np.abs(highest[exact]) <= 1e-14 * size[exact]
    kinds = [("constant values", flat.any()), ("an exact linear trend", not flat.all())]
    return leave_out(panel, exact, " or ".join(kind for kind, found in kinds if found), missing)


def _without_incomplete(panel: Panel, missing: str, ragged: bool, owner: str) -> Panel:
    absent = np.isnan(panel.values)
    if ragged:  # only what lies between a unit's first and last observation counts
        absent &= np.logical_or.accumulate(~absent) & np.logical_or.accumulate(~absent[::-1])[::-1]
    units = np.asarray(absent.any(axis=0))
    if not units.any():
        return panel
    if missing == "drop" and not units.all():
        return leave_out(panel, units, "gaps" if ragged else "missing periods", missing)
    where = "; ".join(
        f"{panel.entities[i]} lacks {_runs(panel, absent[:, i])}" for i in np.flatnonzero(units)[:5]
    )
    need = "an unbroken span for each unit" if ragged else "a balanced panel"
    kept = "each unit's longest unbroken span" if ragged else "the largest balanced block"
    drop = "would leave none" if units.all() else "leaves out those units"
    raise PanelError(
        f"{owner} needs {need}, but {panel.name!r} has {'gaps' if ragged else 'missing periods'} "
        f"in {units.sum():,} of {counted(panel.n_entities, 'unit')}: {where}"
        f'{"; ..." if units.sum() > 5 else "."} missing="trim" keeps {kept}; missing="drop" {drop}.'
    )


def _runs(panel: Panel, marked: Array) -> str:
    """Describe the marked periods, as in '1950 to 1969, 1975'."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)
    ends = [(period_name(panel.periods[a]), period_name(panel.periods[b - 1])) for a, b in edges]
    return listing((a if a == b else f"{a} to {b}" for a, b in ends), 4)


def _run_lengths(panel: Panel) -> Array:
    """Return, for each cell, the length of the unit's unbroken run that ends there."""
    time = row_numbers(panel.n_periods, first=1)
    return np.asarray(time - np.maximum.accumulate(np.where(panel.mask, 0, time)))


def _longest_run(panel: Panel) -> Array:
    """Mark each unit's longest unbroken span; of equals, the latest."""
    runs = _run_lengths(panel)
    end = panel.n_periods - runs[::-1].argmax(axis=0)
    time = row_numbers(panel.n_periods)
    return np.asarray((time < end) & (time >= end - runs.max(axis=0)))


def _longest_spans(panel: Panel) -> Panel:
    kept = _longest_run(panel)
    cut = np.flatnonzero(kept.sum(axis=0) < panel.lengths).tolist()
    if not cut:
        return panel
    spans = listing((f"{panel.entities[i]} ({_runs(panel, kept[:, i])})" for i in cut), None)
    note = f"Trimmed {counted(len(cut), 'unit')} with gaps to the longest unbroken span: {spans}."
    values = np.where(kept, panel.values, np.nan)
    return _without_empty_ends(replace(panel, values=values, notes=(*panel.notes, note)))


def _largest_block(panel: Panel, least: int) -> Panel:
    """Keep the units and consecutive periods with the most cells; of equals, the longest."""
    runs = _run_lengths(panel)
    lengths = -np.sort(-runs, axis=1)  # [t, k]: the longest block of k + 1 units that ends at t
    cells = lengths * np.arange(1, panel.n_entities + 1)
    if lengths.max() >= least:
        cells[lengths < least] = 0
    candidates = np.argwhere(cells == cells.max())[::-1]
    end, count = max(candidates, key=lambda pair: lengths[pair[0], pair[1]])
    length = lengths[end, count]
    units = runs[end] >= length
    block = panel.subset(slice(end + 1 - length, end + 1), units)
    note = (
        f"Trimmed to the largest balanced block: {counted(block.n_entities, 'unit')}, "
        f"{span_name(block.periods)} ({block.values.size:,} of {panel.lengths.sum():,} "
        f"observations, which ran from {span_name(panel.periods)})."
    )
    if not units.all():
        note += f" Left out: {listing(panel.entities[~units], None)}."
    return replace(block, notes=(*block.notes, note))
