"""Finding the header among a file's first rows, and the periods in it."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from typing import Any

import pandas as pd

from panelur.data.files.numbers import is_number, is_text
from panelur.data.files.table import Column, NotAPanel, Table
from panelur.data.period_text import parse_label
from panelur.errors import PanelError, counted

SAMPLE_ROWS = 500
_STUB = re.compile(r"(.*?[^\W\d_].*?)[_. ]?([12]\d{3})")


@lru_cache(maxsize=65_536)
def period_kind(cell: Any) -> str | None:
    """
    Classify a cell as "dated" (a year, date, quarter, ...), "counted" (3, "wave 3") or neither.
    """
    if isinstance(cell, date | pd.Period):
        return "dated"
    label = parse_label(str(cell))
    if label is None:
        return None
    if not isinstance(label.value, float):
        return "dated"
    coded = any(1500 <= label.value / base < 2501 for base in (1, 10, 100, 10_000))
    return "dated" if coded and label.value.is_integer() else "counted"


def split_stub(cell: Any) -> tuple[str, Any]:
    """Split a header such as 'gdp1990' into its variable and period; others have no variable."""
    label = parse_label(cell) if isinstance(cell, str) else None
    stub = _STUB.fullmatch(str(cell)) if label is None or label.kind.endswith("#") else None
    return (stub[1], stub[2]) if stub else ("", cell)


def dated_cells(row: Sequence[Any]) -> list[int]:
    """Return the places in a row that hold calendar periods."""
    return [i for i, cell in enumerate(row) if period_kind(split_stub(cell)[1]) == "dated"]


def _heads_periods(row: Sequence[Any]) -> bool:
    dated = dated_cells(row)
    numbers = sum(map(is_number, row))
    return len({row[i] for i in dated}) >= 3 and len(dated) >= numbers - 1


def find_header(rows: Sequence[Sequence[Any]]) -> int:
    """Return the place of the header: the row above the data that names all of their columns."""
    places = [[i for i, cell in enumerate(row) if cell != ""] for row in rows]
    wide = [k for k, found in enumerate(places) if len(found) >= 2 and not _is_comment(rows[k])]
    counts = Counter(i for k in wide for i in places[k])
    used = sorted(i for i, count in counts.items() if 2 * count > len(wide))
    # The first column's name may be left blank, as pandas and R do for an index.
    covering = [k for k in wide if set(used[1:]) <= set(places[k])] or wide
    names: list[int] = []
    for k in covering[:50]:
        row = rows[k]
        if _heads_periods(row) and not (names and period_kind(row[places[k][0]]) == "dated"):
            return k
        if sum(map(is_text, row)) > sum(map(is_number, row)) and not _like_the_next(rows, k, wide):
            names = [*names, k] if names and names[-1] == k - 1 else [k]
        elif names:
            break
        elif not _like_the_next(rows, k, wide):  # numbered units or periods
            return k
        else:
            raise NotAPanel(f"Row {k + 1} looks like data, but no header is above it. Add one.")
    if not names:
        raise NotAPanel("No table was found: it needs a header row above the data.")
    return max(names, key=lambda k: len(set(rows[k]) - {""}))


def _is_comment(row: Sequence[Any]) -> bool:
    return isinstance(row[0], str) and row[0].startswith(("# ", "##", "//"))


def _like_the_next(rows: Sequence[Sequence[Any]], k: int, wide: list[int]) -> bool:
    """Tell whether a row has a date where most later rows have one, as data do."""
    later = [rows[j] for j in wide if j > k][:20]
    return any(
        2 * sum(i < len(row) and period_kind(row[i]) == "dated" for row in later) > len(later)
        for i, cell in enumerate(rows[k])
        if period_kind(cell) == "dated"
    )


def make_table(header: Sequence[Any], body: pd.DataFrame, above: int, separator: str = "") -> Table:
    """Name the body's columns. `above` counts the rows over the header."""
    names = [*header, *[""] * (body.shape[1] - len(header))]
    columns = [
        Column.of(name, cells) for name, (_, cells) in zip(names, body.items(), strict=False)
    ]
    notes = [f"Skipped {counted(above, 'row')} above the header."] * (above > 0)
    table = Table(columns, above + 2 + pd.RangeIndex(len(body)).to_numpy(), notes, separator)
    kept: list[Column] = []
    for place, column in enumerate(columns):
        filled = column.filled()
        if column.name == "" and kept and filled.any():
            raise PanelError(
                f"Column {place + 1} has no name, but holds {column.cell(int(filled.argmax()))!r} "
                f"in {table.row_text(int(filled.argmax()))}. Name or remove the column, and quote "
                "any field that contains the separator."
            )
        if column.name or filled.any():
            kept.append(column)
    return Table(kept, table.lines, notes, separator)
