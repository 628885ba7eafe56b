"""`read_panel`: from a downloaded file to a long DataFrame."""

import logging
import os
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from panelur.data.files.frame import only_panel, to_frame
from panelur.data.files.layouts import Choices, Records
from panelur.data.files.names import is_aggregate
from panelur.data.files.sources import open_file
from panelur.errors import (
    PanelError,
    PanelWarning,
    check_choice,
    check_flag,
    listing,
    reject_unknown,
)

_OPTIONS = ("entity", "time", "sheet", "by", "decimal", "dayfirst", "encoding")
_SENTINELS = (-999.0, -9999.0, -99999.0)


def read_panel(
    path: str | os.PathLike[str],
    *,
    entity: str | None = None,
    time: str | None = None,
    sheet: str | int | None = None,
    by: str | Sequence[str] = (),
    decimal: str | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
    **unknown: Any,
) -> pd.DataFrame:
    """
    Read a panel from a CSV, TSV, Excel, Stata or Parquet file, zipped or not.

    The layout may be long, a column per period or a column per unit. The options are needed
    only where a file can be read in two ways, and the error then names the one to use.

    Parameters
    ----------
    path : str or Path
    entity, time : str, optional
        The unit and time columns.
    sheet : str or int, optional
        The sheet of a workbook, or the member of a zip file, by name or position from 0.
    by : str or list of str
        Columns whose values each become a variable, such as "sex".
    decimal : {".", ","}, optional
    dayfirst : bool, optional
        Whether 01/02/2015 is the first of February.
    encoding : str, optional

    Returns
    -------
    DataFrame
        Long, with an (entity, time) index and a float column per variable. Rows without any
        value are left out. ``attrs["notes"]`` says what was inferred and skipped; the same is
        logged at INFO level to the "panelur" logger.

    Warns
    -----
    PanelWarning
        Of aggregates among the units, breaks in a series, and codes such as -999.

    Examples
    --------
    >>> import pathlib, tempfile, panelur
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "gdp.csv")
    ...     _ = path.write_text("Land;2015;2016;2017\\nAT;1,5;2,5;..\\nDE;3,5;4,25;5\\n")
    ...     data = panelur.read_panel(path)
    >>> data["value"].tolist(), data.attrs["layout"]
    ([1.5, 2.5, 3.5, 4.25, 5.0], 'a column per period')
    """
    reject_unknown("read_panel", unknown, _OPTIONS)
    if not isinstance(path, str | os.PathLike):
        raise PanelError(f"read_panel takes a file's name, not a {type(path).__name__}.")
    for name, value in {"entity": entity, "time": time}.items():
        if not isinstance(value, str | None):
            raise PanelError(
                f"{name} must name one column, not {value!r}. A year and a quarter or month column "
                "are joined without being named."
            )
    if decimal is not None:
        check_choice("decimal", decimal, (".", ","))
    order = None if dayfirst is None else check_flag("dayfirst", dayfirst)
    choices = Choices(entity, time, (by,) if isinstance(by, str) else tuple(by or ()), decimal)
    try:
        records = only_panel(open_file(Path(path).expanduser(), encoding, decimal), sheet, choices)
        frame = to_frame(records, order)
    except PanelError as error:
        raise PanelError(f"{os.fspath(path)}: {error}") from error.__cause__
    for note in frame.attrs["notes"]:
        logging.getLogger("panelur").info("%s", note)
    for caution in _cautions(records):
        warnings.warn(caution, PanelWarning, stacklevel=2)
    return frame


def _cautions(records: Records) -> Iterator[str]:
    labels = records.unit.labels
    # Thousands of units are firms or people, among whom no aggregate is looked for.
    if len(labels) <= 5000 and (aggregates := [label for label in labels if is_aggregate(label)]):
        yield (
            f"These units look like aggregates of the others: {listing(aggregates, 30)}. They are "
            "kept, but count the same data twice; consider removing them."
        )
    if records.breaks.any():
        broken = [labels[code] for code in np.unique(records.unit.codes[records.breaks])]
        yield (
            f"The source flags a break in the series (flag b) of {listing(broken, 30)}. A break "
            "can make a stationary series look like a unit root."
        )
    for name, values in records.values.items():
        if (lowest := np.fmin.reduce(values)) in _SENTINELS:
            yield (
                f"{name!r} holds {lowest:.0f}, which is read as a number. Empty it if it means "
                "missing."
            )
