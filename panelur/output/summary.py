"""A statsmodels `Summary` that escapes properly. Import it late: it loads statsmodels."""

from collections.abc import Sequence
from typing import Any

from statsmodels.iolib.summary import Summary as _Summary
from statsmodels.iolib.table import SimpleTable

from panelur.output import markup, text
from panelur.output.blocks import Block, Fields, Paragraph, Table


class _Formats:
    """Every output format of a title and blocks."""

    _title: str
    _blocks: list[Block]

    def as_text(self) -> str:
        """Return plain text of at most 80 columns."""
        return text.render(self._title, self._blocks)

    def as_html(self) -> str:
        """Return an HTML fragment."""
        return markup.to_html(self._title, self._blocks)

    def as_latex(self) -> str:
        """Return a LaTeX fragment that needs no package."""
        return markup.to_latex(self._title, self._blocks)

    def as_markdown(self) -> str:
        """Return Markdown with pipe tables."""
        return markup.to_markdown(self._title, self._blocks)

    def as_csv(self) -> str:
        """Return comma-separated values."""
        return markup.to_csv(self._title, self._blocks)

    def __str__(self) -> str:
        return self.as_text()

    def __repr__(self) -> str:
        return self.as_text()

    def _repr_html_(self) -> str:
        return self.as_html()

    def _repr_latex_(self) -> str:
        return self.as_latex()


class _Table(_Formats, SimpleTable):  # type: ignore[misc]
    """One table of a summary, as statsmodels users expect to find it in `tables`."""

    def __init__(self, block: Fields | Table) -> None:
        self._title, self._blocks = "", [block]
        if isinstance(block, Fields):
            super().__init__([list(item) for item in block.items])
        else:
            super().__init__([list(row) for row in block.rows], list(block.header))

    def as_latex_tabular(self, *args: Any, **kwargs: Any) -> str:
        return self.as_latex()


class Summary(_Formats, _Summary):  # type: ignore[misc]
    """Results set out for reading, as text, HTML, LaTeX, Markdown or CSV."""

    def __init__(self, title: str, blocks: Sequence[Block]) -> None:
        super().__init__()
        self._title, self._blocks = title, list(blocks)
        self.tables = [_Table(block) for block in blocks if isinstance(block, Fields | Table)]

    def add_extra_txt(self, etext: Sequence[str]) -> None:
        """Add lines of text at the end."""
        self._blocks += [Paragraph(line) for line in etext]
