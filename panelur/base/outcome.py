"""The results of a test."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from panelur.base.results import ModelResults
from panelur.inference.pvalues import LEVELS
from panelur.output import plots
from panelur.output.blocks import Block, Paragraph, abridged, table_of
from panelur.output.records import jsonable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PanelTestResults(ModelResults):
    """
    The results of a test. They are read-only and picklable, and print as their summary.

    Attributes
    ----------
    statistic, pvalue : float
        The headline statistic, which is the first row of `tests`, and its p-value.
    critical_values : dict
        Its critical values, with keys "1%", "5%" and "10%".
    tests : DataFrame
        A row per statistic: `statistic`, `pvalue`, `pvalue_asymptotic`, `1%`, `5%`, `10%`.
    moments : DataFrame
        A row per statistic: the null `mean` and `variance` that standardise it (for one that is
        not standardised, those of its law), and `draws_mean` and `draws_variance`.
    units : DataFrame
        A row per unit. It has no columns if the method has no unit results.
    null_distribution : DataFrame
        A row per draw and a column per statistic.
    null_hypothesis, alternative_hypothesis, conclusion : str
    variable, trend, inference : str
    n_entities, n_periods, reps : int
    lags, nobs : int
        The largest lag order used, and the observed cells of the panel used.
    seed : int or None
    notes : list of str
        What was left out, what did not converge, and which assumption looks violated.

    Examples
    --------
    >>> import panelur
    >>> data = panelur.datasets.load_oecd().set_index(["country", "year"])
    >>> res = panelur.PanicTest.from_formula("log(rer)", data, lags=1, n_factors=1).fit()
    >>> round(res.statistic, 3), list(res.critical_values)
    (0.535, ['1%', '5%', '10%'])
    """

    null_hypothesis: str
    alternative_hypothesis: str
    conclusion: str
    tests: pd.DataFrame
    moments: pd.DataFrame
    units: pd.DataFrame
    null_distribution: pd.DataFrame
    _tails: dict[str, str]
    _cautions: tuple[str, ...] = ()  # the notes on the data and on violated assumptions
    _remarks: tuple[Block, ...] = ()

    _bulky: ClassVar[tuple[str, ...]] = ("null_distribution",)

    @property
    def statistic(self) -> float:
        """The headline statistic."""
        return float(self.tests["statistic"].iloc[0])

    @property
    def pvalue(self) -> float:
        """The p-value of the headline statistic."""
        return float(self.tests["pvalue"].iloc[0])

    @property
    def critical_values(self) -> dict[str, float]:
        """The critical values of the headline statistic."""
        return {level: float(self.tests[level].iloc[0]) for level in LEVELS}

    def to_dict(self) -> dict[str, Any]:
        """Return the results as strict JSON values, with None for NaN and infinity."""
        headline = {
            name: getattr(self, name) for name in ("statistic", "pvalue", "critical_values")
        }
        return {**jsonable(headline), **super().to_dict()}

    def plot(self) -> "Figure":
        """Draw the headline statistic against its null draws, and the first unit result."""
        units = self.units
        figure, axes = plots.new_figure(2 if units.shape[1] else 1, height=4.4)
        headline = self.tests.iloc[0]
        name = str(headline.name)
        plots.draw_null(
            axes[0], headline, self.null_distribution[name], self._tails[name] == "both"
        )
        if units.shape[1]:
            plots.draw_units(axes[1], units.iloc[:, 0])
        figure.suptitle(plots.plain(f"{self.title}: {self.variable}", 100))
        return figure

    def _blocks(self) -> list[Block]:
        tests = self.tests.assign(tail=pd.Series(self._tails))
        moments = self.moments.set_axis(
            ["mean used", "variance used", "mean of draws", "variance of draws"], axis=1
        )
        blocks: list[Block] = [
            self._fields(),
            Paragraph(self.null_hypothesis, "H0"),
            Paragraph(self.alternative_hypothesis, "H1"),
            table_of(tests, stub=""),
            Paragraph(self.conclusion, "Conclusion"),
            *self._remarks,
        ]
        if moments.notna().any(axis=None):
            title = "Null moments used in standardising, then those of the finished statistic"
            blocks.append(table_of(moments, title if self.reps else title.split(",")[0], stub=""))
        units = self.units
        if units.shape[1]:
            # The specification already shows a lag order or a length that all units share.
            shared = [
                name for name in ("lags", "nobs") if name in units and np.ptp(units[name]) == 0
            ]
            blocks.append(abridged(table_of(units.drop(columns=shared), "Unit results")))
        return blocks
