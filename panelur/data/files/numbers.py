"""Numbers as agencies write them: with decimal commas, grouped digits, flags and missing marks."""

import re
from collections.abc import Sequence
from functools import lru_cache
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from panelur.data.files.table import Column, Table
from panelur.errors import PanelError
from panelur.numerics.arrays import Array

MISSING_MARKS = (
    *("", ".", "..", "...", "\u2026", ":", "-", "--", "\u2013", "\u2014", "?", "x", "(x)", "(na)"),
    *(
        "na",
        "n/a",
        "n.a.",
        "n.a",
        "n.d.",
        "nd",
        "nan",
        "null",
        "none",
        "missing",
        "no data",
        "<na>",
    ),
    *("#n/a", "#n/a n/a", "#na", "#nv", "#div/0!", "#value!", "#num!", "#ref!", "\\n"),
)
_MARKS = frozenset(MISSING_MARKS)
# Eurostat's flags follow a space. "m" and "bn" would be a magnitude, so they are no flag.
_FLAGS = re.compile(r"(.*?) (?!bn$|mn?$)([bcdefimnprsuz]{1,4}|[bcdefimnprsuz]{0,3}@[A-Z])")
_AFFIX = re.compile(r"([$€£¥]?) ?(.*?) ?([%$€£¥]?)")
_FORMS = {
    point: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} '\u2019]\d{{2}})*(?:[{group} '\u2019]\d{{3}})+)"
        rf"(?:[{point}]\d*)?|[{point}]\d+)(?:[eE][+-]?\d+)?"
    )
    for point, group in (".,", ",.")
}


class Reading(NamedTuple):
    """A cell's value with a decimal point and with a decimal comma, or None where invalid."""

    point: float | None
    comma: float | None
    flags: str = ""
    affix: str = ""

    @property
    def is_text(self) -> bool:
        return self.point is None and self.comma is None

    @property
    def is_missing(self) -> bool:
        return self.point != self.point


@lru_cache(maxsize=65_536)
def read_number(cell: Any) -> Reading:
    if not isinstance(cell, str):
        return Reading(float(cell), float(cell)) if isinstance(cell, Real) else Reading(None, None)
    if cell[:1].isalpha() and cell[:1] not in "nNmMxX":  # a name, as no mark starts so
        return Reading(None, None)
    text, flags = cell, ""
    if cell.lower() not in _MARKS and (flagged := _FLAGS.fullmatch(cell)):
        text, flags = flagged.groups()
    if text.lower() in _MARKS:
        return Reading(np.nan, np.nan, flags)
    text = re.sub(r"^[\u2212\u2013]", "-", text)
    text = re.sub(r"^\((.*)\)$", r"-\1", text)  # an accountant's negative
    parts = _AFFIX.fullmatch(re.sub(r"^-([$€£¥])", r"\1-", text))
    if parts is None or len(text) > 60:
        return Reading(None, None)
    before, digits, after = parts.groups()
    point, comma = (
        float(re.sub(rf"[^\d{mark}eE+-]", "", digits).replace(",", "."))
        if form.fullmatch(digits)
        else None
        for mark, form in _FORMS.items()
    )
    return Reading(point, comma, flags, before + after)


def is_number(cell: Any) -> bool:
    reading = read_number(cell)
    return not (reading.is_text or reading.is_missing)


def is_text(cell: Any) -> bool:
    return read_number(cell).is_text


def numbers_in(column: Column) -> Array:
    """Mark the rows that hold a number."""
    return column.where(is_number) if column.floats is None else column.filled()


def is_numeric(column: Column) -> bool:
    """Tell whether numbers outnumber text, in which case any text is an error."""
    return column.floats is not None or bool(numbers_in(column).sum() > column.where(is_text).sum())


class Values(NamedTuple):
    columns: list[Array]
    breaks: Array  # rows with Eurostat's flag for a break in the series
    notes: list[str]


def read_values(columns: Sequence[Column], table: Table, decimal: str | None) -> Values:
    """Convert columns to floats, settling the decimal mark by the evidence of all of them."""
    readings = {c: [read_number(label) for label in c.labels] for c in columns if c.floats is None}
    shown = {
        ".,"[reading.point is None]: label
        for column, found in readings.items()
        for label, reading in zip(column.labels, found, strict=True)
        if (reading.point is None) != (reading.comma is None)
    }
    marks = list(shown)
    if decimal is None and len(marks) == 2:
        raise PanelError(
            f"The file mixes decimal points ({shown['.']!r}) and decimal commas ({shown[',']!r}). "
            "Write all numbers one way."
        )
    mark = decimal or (marks[0] if marks else _unmarked(readings, table.separator))
    breaks = np.zeros(len(table.lines), dtype=bool)
    converted = []
    for column in columns:
        if column.floats is not None:
            converted.append(column.floats)
            continue
        found = readings[column]
        values = [reading[mark == ","] for reading in found]
        usual = next((r.affix for r in found if not (r.is_text or r.is_missing)), "")
        for code, (value, reading) in enumerate(zip(values, found, strict=True)):
            if value is None or (reading.affix != usual and not reading.is_missing):
                row = int(np.argmax(column.codes == code))
                raise PanelError(
                    f"Column {column.name!r} holds {column.labels[code]!r} in "
                    f"{table.row_text(row)}, which is not a number like the others. Correct it, "
                    "or empty it if it is missing."
                )
        converted.append(np.array(values, dtype=float)[column.codes])
        breaks |= np.array(["b" in reading.flags for reading in found])[column.codes]
    notes = ["Numbers have a decimal comma."] * (mark == ",")
    if any(reading.flags for found in readings.values() for reading in found):
        notes.append("Flags after the numbers were removed.")
    return Values(converted, breaks, notes)


def _unmarked(readings: dict[Column, list[Reading]], separator: str) -> str:
    """Choose the mark when no number shows it, or refuse if the choice could matter."""
    cells = [
        (c, label, r)
        for c, found in readings.items()
        for label, r in zip(c.labels, found, strict=True)
    ]
    numbers = [(c, label, r) for c, label, r in cells if not (r.is_text or r.is_missing)]
    unclear = [(c, label) for c, label, r in numbers if r.point != r.comma]
    for column, label in unclear:
        # A point is a decimal point between commas, and elsewhere if every number has three
        # decimals.
        if "," in label or separator == ";" or (separator != "," and len(unclear) < len(numbers)):
            raise PanelError(
                f"{label!r} in column {column.name!r} can be read with a decimal mark or a "
                "thousands "
                'separator. Give the decimal mark with decimal="." or decimal=",".'
            )
    return "."
