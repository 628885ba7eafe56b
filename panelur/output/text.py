"""Rendering blocks as plain text of at most 80 columns."""

import textwrap
import unicodedata
from collections.abc import Sequence
from itertools import zip_longest

from panelur.output.blocks import Block, Fields, Notes, Paragraph, Table

WIDTH = 78


def render(title: str, blocks: Sequence[Block]) -> str:
    lines = [line.center(WIDTH) for line in _wrap(title, WIDTH)]
    previous: Block | None = None
    for block in blocks:
        if not (isinstance(block, Paragraph) and isinstance(previous, Paragraph)):
            lines.append(("=" if previous is None or isinstance(block, Table) else "-") * WIDTH)
        lines += _lines(block)
        previous = block
    return "\n".join(line.rstrip() for line in [*lines, "=" * WIDTH])


def one_line(text: str) -> str:
    """Replace line breaks and control characters, which could garble any format, by spaces."""
    return "".join(" " if unicodedata.category(c) in ("Cc", "Zl", "Zp") else c for c in text)


def _wrap(text: str, width: int, first: str = "", rest: str = "") -> list[str]:
    lines = textwrap.wrap(
        one_line(text), width, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False
    )
    return lines or [first]


def _lines(block: Block) -> list[str]:
    match block:
        case Fields():
            return _fields(block)
        case Table():
            return _table(block)
        case Paragraph(text, label):
            return _wrap(text, WIDTH, f"{label}: " if label else "", "    " if label else "")
        case Notes(items):
            notes = (_wrap(note, WIDTH, f"[{i}] ", "    ") for i, note in enumerate(items, 1))
            return ["Notes:", *(line for note in notes for line in note)]


def _fields(block: Fields) -> list[str]:
    """Set short fields two to a line, as statsmodels does; a long one gets lines of its own."""
    half = (WIDTH - 4) // 2
    short: list[str] = []
    long: list[str] = []
    for name, value in block.items:
        if len(name) + len(value) + 2 <= half:
            short.append(f"{name}:{one_line(value):>{half - len(name) - 1}}")
        else:
            long += _wrap(value, WIDTH, f"{name}: ", "    ")
    middle = (len(short) + 1) // 2
    pairs = zip_longest(short[:middle], short[middle:], fillvalue="")
    return [*long, *(f"{left}    {right}" for left, right in pairs)]


def _table(table: Table) -> list[str]:
    cells = [[one_line(cell) for cell in row] for row in (table.header, *table.rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    # Too wide: first wrap the text columns, then continue the table below.
    while sum(widths) + 2 * (len(widths) - 1) > WIDTH:
        widest = max(table.text_columns, key=widths.__getitem__)
        if widths[widest] <= 18:
            break
        widths[widest] -= 1
    stub = [0, 1] if 1 in table.text_columns and len(widths) > 2 else [0]
    room = WIDTH - sum(widths[i] + 2 for i in stub)
    widths = [width if i in stub else min(width, room) for i, width in enumerate(widths)]
    parts = [[*stub]]
    for i in range(len(stub), len(widths)):
        if sum(widths[j] + 2 for j in parts[-1]) + widths[i] > WIDTH:
            parts.append([*stub])
        parts[-1].append(i)
    lines = _wrap(table.title, WIDTH) if table.title else []
    for part in parts:
        spare = (WIDTH - sum(widths[i] for i in part)) // max(len(part) - 1, 1)
        for place, row in enumerate(cells):
            wrapped = [_wrap(row[i], max(widths[i], 1)) for i in part]
            for pieces in zip_longest(*wrapped, fillvalue=""):
                aligned = (
                    (str.ljust if i in table.text_columns else str.rjust)(piece, widths[i])
                    for i, piece in zip(part, pieces, strict=True)
                )
                lines.append((" " * min(spare, 8)).join(aligned))
            if place == 0:
                lines.append("-" * WIDTH)
        if part is not parts[-1]:
            lines.append("")
    return lines
