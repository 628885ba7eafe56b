"""Tests of correlation between the units' innovations."""

from collections.abc import Iterator
from typing import ClassVar, NamedTuple

import numpy as np

from panelur.base.assembly import Draft
from panelur.base.cautions import ASYMPTOTIC, Caution
from panelur.base.declarations import Computed, Hypothesis, Statistic, Traits
from panelur.base.refusals import refuse_exact_fits
from panelur.base.unit_regressions import UnitADFTest
from panelur.distributions.laws import NORMAL, ChiSquare, Law
from panelur.errors import PanelError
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


def count_partners(seen: Array) -> Array:
    """Count the other units with which each shares two of the marked periods (n, N)."""
    patterns, pattern_of, counts = np.unique(
        seen.T, axis=0, return_inverse=True, return_counts=True
    )
    patterns = patterns.astype(np.float32)
    blocks = (patterns[start : start + _BLOCK] for start in range(0, len(patterns), _BLOCK))
    partners = np.concatenate([(block @ patterns.T >= 2) @ counts for block in blocks])
    return np.asarray(np.maximum(partners[pattern_of.ravel()] - 1, 0))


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
    endog, trend, terms, lags, missing
        See :class:`PanelModel`. The panel may be ragged and have gaps.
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
    hypothesis = Hypothesis.INDEPENDENCE
    traits = Traits(panels="gaps", lags="selected", min_units=2)
    title = "Tests of Cross-Sectional Dependence"

    def compute(self, y: Array) -> Computed:
        """Compute the statistics of panels of shape (..., T, N)."""
        orders = self.lag_rule.choose(y, self.deterministic)
        e = adf_residuals(y, orders, self.deterministic)[..., int(orders.min()) :, :]
        sums, pairs = pair_sums(e), self._pairs
        statistics = {
            "CD": sums.scaled / 2 / np.sqrt(pairs),
            "LM": sums.squared / 2,
            "LM_scaled": (sums.squared / 2 - pairs) / np.sqrt(2 * pairs),
        }
        return Computed(statistics, details=sums.by_unit)

    def fix_choices(self) -> None:
        refuse_exact_fits(self)
        residuals = adf_residuals(self.panel.values, self.lag_orders, self.deterministic)
        self._partners = count_partners(~np.isnan(residuals))
        self._pairs = int(self._partners.sum()) // 2
        if self._pairs == 0:
            raise PanelError(
                f"No two units of {self.panel.name!r} share two residuals, so there is nothing to "
                "correlate. Check the time labels, or use fewer lags."
            )

    def null_law(self, name: str) -> Law | None:
        laws: dict[str, Law] = {"CD": NORMAL, "LM": ChiSquare(self._pairs), "LM_scaled": NORMAL}
        return laws.get(name)

    def null_moments(self, name: str) -> tuple[float, float] | None:
        return (self._pairs, 2 * self._pairs) if name == "LM_scaled" else None

    def describe_options(self) -> dict[str, str]:
        return {"Pairs": f"{self._pairs:,}"}

    def find_cautions(self) -> Iterator[Caution]:
        yield from super().find_cautions()
        if 2 * self.panel.n_entities > self.panel.n_periods:
            yield Caution(
                ASYMPTOTIC, "LM and LM_scaled over-reject unless T is large relative to N."
            )

    def describe_results(self, computed: Computed, draft: Draft) -> None:
        draft.units = {
            "mean_correlation": computed.details / self._partners,
            "lags": self.lag_orders,
        }
        if (self._partners < self.panel.n_entities - 1).any():
            draft.notes.append(
                "Pairs that share fewer than two residuals are left out; a unit in no pair has a "
                "NaN mean correlation."
            )
        mean = number(float(computed.details.sum() / self._partners.sum()))
        draft.remarks.append(Paragraph(mean, "Mean correlation"))
