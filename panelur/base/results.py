"""What all results share: they are read-only, picklable, and print as their summary."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

from panelur._version import __version__
from panelur.base.model import PanelModel
from panelur.inference.draws import DrawOptions
from panelur.numerics.deterministic import TRENDS
from panelur.output.blocks import Block, Fields, Notes
from panelur.output.records import jsonable

if TYPE_CHECKING:
    from panelur.output.summary import Summary

_MUTABLE = (pd.DataFrame, pd.Series, list, dict)
# Stored in every pickle, so that a release that changes the fields can migrate older ones.
PICKLE_FORMAT = 1


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Results:
    """Plain labelled values, with no reference to the model. Tables are handed out as copies."""

    title: str
    notes: list[str]
    version: str = __version__

    _bulky: ClassVar[tuple[str, ...]] = ()  # fields that `to_dict` leaves out

    if not TYPE_CHECKING:

        def __getattribute__(self, name):
            value = object.__getattribute__(self, name)
            return value.copy() if isinstance(value, _MUTABLE) and name[0] != "_" else value

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_format": PICKLE_FORMAT}

    def summary(self) -> "Summary":
        """
        Set the results out for reading.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            It prints as text, renders in a notebook, and has `as_text`, `as_html`, `as_latex`,
            `as_markdown` and `as_csv`.
        """
        from panelur.output.summary import Summary

        return Summary(self.title, [*self._blocks(), *([Notes(self.notes)] if self.notes else [])])

    def to_dict(self) -> dict[str, Any]:
        """Return the results as strict JSON values, with None for NaN and infinity."""
        names = [field.name for field in fields(self) if field.name[0] != "_"]
        return {name: jsonable(getattr(self, name)) for name in names if name not in self._bulky}

    def _blocks(self) -> list[Block]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ModelResults(Results):
    """Results of fitting a model, with its specification."""

    variable: str
    trend: str
    lags: int
    n_entities: int
    n_periods: int
    nobs: int
    inference: str
    reps: int
    seed: int | None
    _specification: dict[str, str]

    def _fields(self) -> Fields:
        return Fields(list(self._specification.items()))


def specification(model: PanelModel, options: DrawOptions) -> dict[str, Any]:
    """Return the fields of `ModelResults` that describe a fit."""
    panel = model.panel
    nobs = int(panel._lengths.sum())
    shown = {
        "Variable": panel.name,
        "Units (N)": f"{panel.n_entities:,}",
        "Periods (T)": f"{panel.n_periods:,}",
        "Sample": panel._span,
        "Observations": f"{nobs:,}" + ("" if panel.balanced else " (unbalanced)"),
        "Deterministic": TRENDS[model.trend],
        "Lags": model._lag_description(),
        **model._specification(),
        "Inference": options.inference,
    }
    if options.reps:
        seed = "" if options.seed is None else f" (seed {options.seed})"
        shown["Draws"] = f"{options.reps:,}{seed}"
    return {
        "variable": panel.name,
        "trend": model.trend,
        "lags": model.lags,
        "n_entities": panel.n_entities,
        "n_periods": panel.n_periods,
        "nobs": nobs,
        "inference": options.inference,
        "reps": options.reps,
        "seed": options.seed,
        "_specification": shown,
    }
