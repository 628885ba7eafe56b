"""Refusing data on which a model's regressions cannot be run."""

from typing import TYPE_CHECKING

import numpy as np

from panelur.base.lags import largest_order
from panelur.data.missing import LEAVE_THEM_OUT, UnusableUnits
from panelur.data.spans import usable_lengths
from panelur.errors import PanelError, counted, listing
from panelur.numerics.adf import adf
from panelur.numerics.arrays import Array

if TYPE_CHECKING:
    from panelur.base.model import PanelModel


def refuse_small_panel(model: "PanelModel", lags: int, least: int, n_terms: int) -> None:
    """Refuse too few units, or fewer than `least` periods in the longest of them."""
    panel, name = model.panel, type(model).__name__
    if panel.n_entities < model.traits.min_units:
        left_out = "".join(f" {note}" for note in panel.notes)
        raise PanelError(
            f"{name} needs at least {model.traits.min_units} units, but {panel.name!r} has "
            f"{panel.n_entities} ({listing(panel.entities)}).{left_out} Add units, or use "
            "FisherTest, which takes any number."
        )
    longest = int(usable_lengths(panel, lags).max())
    if longest < least:
        way = "Use a longer panel, and check that periods are in rows and units in columns."
        if n_terms:
            way = f"{counted(n_terms, 'further term')} are too many. Use fewer terms or lags."
        elif panel.has_gaps:
            way = "Only periods that follow one another count, and gaps break them up."
        elif longest >= model.periods_needed(0, 1):
            most = largest_order(np.array(longest), lags, lambda p: model.periods_needed(p, 1))
            way = f"Use lags={most} or fewer, or leave lags out."
        raise PanelError(
            f"{name} needs at least {least} periods with lags={lags} and "
            f"trend={model.trend!r}, but {panel.name!r} has {longest}. {way}"
        )


def refuse_exact_fits(model: "PanelModel", exact: Array | None = None) -> None:
    """Refuse units whose regressions leave no error: those marked, or else by their ADF fit."""
    panel = model.panel
    if exact is None:
        exact = np.isnan(adf(panel.values, model.lag_orders, model.deterministic).rss)
    if exact.any():
        fewer = " Fewer lags may also do." if model.lag_orders[exact].any() else ""
        raise UnusableUnits(
            f"{panel.name!r} is exactly deterministic in {counted(int(exact.sum()), 'unit')}: "
            f"{listing(panel.entities[exact])}. The regression fits perfectly or is singular, as "
            f"it does for interpolated or pegged series. {LEAVE_THEM_OUT}{fewer}",
            exact,
            "a singular or perfectly fitting regression",
        )
