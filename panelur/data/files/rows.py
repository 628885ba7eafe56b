"""Telling the rows of data from blank rows, comments and notes."""

from dataclasses import replace

import numpy as np

from panelur.data.files.header import period_kind
from panelur.data.files.numbers import is_numeric, numbers_in
from panelur.data.files.table import Column, NotAPanel, Table, recode
from panelur.errors import PanelError, counted, listing
from panelur.numerics.arrays import Array


def without_blank_rows(table: Table) -> Table:
    """Drop empty rows, comments, and repeats of the header."""
    first = table.columns[0]
    keep = np.logical_or.reduce([column.filled() for column in table.columns])
    if first.floats is None:
        keep &= ~first.where(lambda cell: str(cell).startswith(("# ", "##", "//")))
        for row in np.flatnonzero(first.where(lambda cell: cell == first.header))[:10_000].tolist():
            keep[row] &= any(column.cell(row) != column.header for column in table.columns)
    if not keep.any():
        raise NotAPanel("The table has a header but no data. Check that the download is complete.")
    return table.take(keep)


def unpacked(table: Table) -> Table:
    r"""Split Eurostat's first field, 'unit,geo\time', into its dimensions."""
    first, *rest = table.columns
    if "\\" not in first.name:
        return table
    headers = first.name.partition("\\")[0].split(",")
    parts = [[*str(label).split(","), *[""] * len(headers)] for label in first.labels]
    columns = [
        Column(name, name, recode(first.codes, [part[i].strip() for part in parts]))
        for i, name in enumerate(headers)
    ]
    return replace(table, columns=[*columns, *rest])


def skipping(table: Table, rows: Array) -> Table:
    if not rows.any():
        return table
    shown = listing((table.row_text(row) for row in np.flatnonzero(rows)[:20].tolist()), None)
    note = (
        f"Skipped {counted(int(rows.sum()), 'row')} without data: "
        f"{shown}{', ...' * bool(rows.sum() > 20)}."
    )
    return replace(table.take(~rows), notes=[*table.notes, note])


def without_undated_rows(table: Table, time: Column) -> Table:
    """Skip notes and totals around the data. A record that lacks its period is an error."""
    dated = time.where(period_kind)
    if dated.all():
        return table
    others = [column for column in table.columns if column is not time]
    suspect = ~dated & np.logical_or.reduce([numbers_in(column) for column in others] + [dated])
    inside = np.logical_or.accumulate(dated) & np.logical_or.accumulate(dated[::-1])[::-1]
    # At either end, only a known unit or something like a date marks a row as a record.
    known = time.where(
        lambda cell: sum(char.isdigit() for char in str(cell)) >= 3 and len(str(cell)) < 12
    )
    for column in others:
        if not is_numeric(column):
            known |= np.isin(column.codes, column.codes[dated]) & column.filled()
    known &= ~time.where(lambda cell: str(cell).endswith(":"))  # a row label, like "Transform:"
    if not dated.any() or (suspect := suspect & (inside | known)).any():
        row = int(suspect.argmax())
        raise PanelError(
            f"Column {time.name!r} holds {time.cell(row)!r} in {table.row_text(row)}, which is "
            "not a period. Correct or remove the row, or name the time column with time=."
        )
    return skipping(table, ~dated)
