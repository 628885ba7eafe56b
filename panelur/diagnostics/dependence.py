"""Tests of correlation between the units' innovations."""

from collections.abc import Iterator
from typing import ClassVar, NamedTuple

import numpy as np

from panelur.base.fitting import Report
from panelur.base.statistic import Computed, Statistic
from panelur.base.unit_adf import UnitADFTest
from panelur.distributions.laws import NORMAL, ChiSquare, Law
from panelur.errors import PanelError
from panelur.inference.nulls import Null, unit_root_sieve
from panelur.numerics.adf import adf_residuals
from panelur.numerics.arrays import Array, centre, cross, dot, inner, is_ragged, per_unit
from panelur.numerics.factors import small_gram
from panelur.output.blocks import Paragraph, number

_BLOCK = 256  # units whose pairs are formed at once


class PairSums(NamedTuple):
    """Sums of functions of the correlations r_ij, on T_ij periods, over all ordered pairs."""

    scaled: Array  # of sqrt(T_ij) r_ij
    squared: Array  # of T_ij r_ij^2
    by_unit: Array  # of r_ij over j, (..., N)


def pairwise_correlations(e: Array, units: slice) -> tuple[Array, Array]:
    """Return some units' correlations with all, each pair on its overlap, and the overlaps."""
    seen = (~np.isnan(e)).astype(float)
    e = np.nan_to_num(e)
    a, in_a = e[..., units], seen[..., units]
    overlap = cross(in_a, seen)
    count = np.maximum(overlap, 1)
    sum_a, sum_e = cross(a, seen), cross(in_a, e)
    spread = (cross(a * a, seen) - sum_a**2 / count) * (cross(in_a, e * e) - sum_e**2 / count)
    usable = (overlap >= 2) & (spread > 0)
    r = (cross(a, e) - sum_a * sum_e / count) / np.sqrt(np.where(usable, spread, np.inf))
    return r, overlap


def pair_sums(e: Array) -> PairSums:
    """Sum over pairs: in closed form if the residuals are balanced, else block by block."""
    n, n_units = e.shape[-2:]
    if not is_ragged(e):
        z = centre(e)
        z /= per_unit(np.sqrt(dot(z, z)))
        by_unit, gram = dot(z, z.sum(axis=-1, keepdims=True)) - 1, small_gram(z)
        return PairSums(
            np.sqrt(n) * by_unit.sum(axis=-1), n * (inner(gram, gram) - n_units), by_unit
        )
    blocks = []
    for start in range(0, n_units, _BLOCK):
        r, overlap = pairwise_correlations(e, slice(start, start + _BLOCK))
        r *= 1 - np.eye(r.shape[-2], n_units, start)
        blocks.append((inner(np.sqrt(overlap), r), inner(overlap * r, r), r.sum(axis=-1)))
    scaled, squared, sums = zip(*blocks, strict=True)
    return PairSums(np.sum(scaled, axis=0), np.sum(squared, axis=0), np.concatenate(sums, axis=-1))


class DependenceTest(UnitADFTest):
    """
    Pesaran's CD and Breusch and Pagan's LM tests of correlation between units.

    The correlations are those of the residuals of each unit's ADF regression, so they are not
    spurious when the series are integrated. `CD` sums them, so opposite signs can cancel; `LM`
    and `LM_scaled` sum their squares.

    Parameters
    ----------
    endog, trend, lags, missing
        See :class:`PanelModel`. Each unit may have its own span.
    max_lags : int, optional
        The largest order that "aic" or "bic" may choose.

    References
    ----------
    Pesaran, M. H. (2004). General diagnostic tests for cross section dependence in panels.
    Working paper, University of Cambridge.

    Examples
    --------
    >>> import panelur
    >>> data = panelur.datasets.load_oecd().set_index(["country", "year"])
    >>> panelur.DependenceTest.from_formula("log(rer)", data).fit(reps=99).pvalue
    0.01
    """

    statistics: ClassVar = {
        "CD": Statistic("both"),
        "LM": Statistic("right"),
        "LM_scaled": Statistic("both"),
    }
    null_hypothesis = "The units' innovations are uncorrelated with each other."
    alternative_hypothesis = "Some units' innovations are correlated."
    _title = "Tests of Cross-Sectional Dependence"
    _if_rejected = "this is evidence that the units move together, but says nothing of unit roots"
    _if_not_rejected = "this does not prove independence, since correlations can cancel; see LM"
    _ragged = True
    _min_units = 2

    def compute(self, y: Array) -> Computed:
        """Compute the statistics of panels of shape (..., T, N)."""
        orders = self._rule.choose(y, self._terms)
        e = adf_residuals(y, orders, self._terms)[..., int(orders.min()) :, :]
        sums, pairs = pair_sums(e), self._pairs
        statistics = {
            "CD": sums.scaled / 2 / np.sqrt(pairs),
            "LM": sums.squared / 2,
            "LM_scaled": (sums.squared / 2 - pairs) / np.sqrt(2 * pairs),
        }
        return Computed(statistics, sums.by_unit)

    def _prepare(self) -> None:
        super()._prepare()
        start = np.isnan(self.panel.values).argmin(axis=0)
        first, last = start + self._orders + 1, start + self.panel._lengths - 1
        # Two units share two residuals unless one starts at or after the other's last period.
        later = len(first) - np.searchsorted(np.sort(first), last)
        earlier = np.searchsorted(np.sort(last), first, side="right")
        self._partners = len(first) - 1 - later - earlier
        self._pairs = int(self._partners.sum()) // 2
        if self._pairs == 0:
            raise PanelError(
                f"No two units of {self.panel.name!r} share two residuals, so there is nothing to "
                "correlate. Check the time labels, or use fewer lags."
            )

    def _null(self, inference: str) -> Null:
        if inference == "simulation":
            return super()._null(inference)
        return unit_root_sieve(self.panel.values, self._orders, self._terms, shared=False)

    def _law(self, name: str) -> Law:
        return ChiSquare(self._pairs) if name == "LM" else NORMAL

    def _moments(self, name: str) -> tuple[float, float] | None:
        return (self._pairs, 2 * self._pairs) if name == "LM_scaled" else None

    def _specification(self) -> dict[str, str]:
        return {"Pairs": f"{self._pairs:,}"}

    def _asymptotic_faults(self) -> Iterator[str]:
        if 2 * self.panel.n_entities > self.panel.n_periods:
            yield "LM and LM_scaled over-reject unless T is large relative to N"

    def _describe(self, details: Array, report: Report) -> None:
        report.units = {"mean_correlation": details / self._partners, "lags": self._orders}
        if (self._partners < self.panel.n_entities - 1).any():
            report.notes.append(
                "Pairs that share fewer than two residuals are left out; a unit in no pair has a "
                "NaN mean correlation."
            )
        mean = number(float(details.sum() / self._partners.sum()))
        report.extra = {"_remarks": (Paragraph(mean, "Mean correlation"),)}
