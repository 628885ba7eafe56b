"""What a test declares about itself, and what its `compute` returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Any, NamedTuple

from panelur.data.missing import PANELS
from panelur.distributions.laws import Law
from panelur.errors import PanelError, check_choice, check_int
from panelur.inference.pvalues import TAILS
from panelur.numerics.arrays import Array
from panelur.numerics.deterministic import TRENDS


class Hypothesis(Enum):
    """
    The null hypothesis of a :class:`PanelTest`.

    It chooses the draws, the words of the conclusion, and which cells of a study are sizes.

    Examples
    --------
    >>> import panelur
    >>> panelur.HadriTest.hypothesis
    <Hypothesis.STATIONARITY: 'stationarity'>
    """

    UNIT_ROOT = "unit root"
    STATIONARITY = "stationarity"
    INDEPENDENCE = "independence"
    EQUAL_ROOTS = "equal roots"


class Wording(NamedTuple):
    null: str
    alternative: str
    if_rejected: str
    if_not_rejected: str


WORDING = {
    Hypothesis.UNIT_ROOT: Wording(
        "Every unit has a unit root.",
        "Some units are stationary.",
        "this is evidence that some units are stationary, but not that all are, nor which",
        "this does not prove that every unit has a unit root",
    ),
    Hypothesis.STATIONARITY: Wording(
        "Every unit is stationary.",
        "Some units have a unit root.",
        "this is evidence that some units are not stationary, but not that none is",
        "this does not prove that every unit is stationary",
    ),
    Hypothesis.INDEPENDENCE: Wording(
        "The units' innovations are uncorrelated with each other.",
        "Some units' innovations are correlated.",
        "this is evidence that the units move together, but says nothing of unit roots",
        "this does not prove independence, since correlations can cancel",
    ),
    Hypothesis.EQUAL_ROOTS: Wording(
        "Every unit has the same autoregressive root.",
        "Some roots differ.",
        "this is evidence that the roots differ, but not of which or by how much",
        "this does not prove that the roots are equal",
    ),
}


@dataclass(frozen=True)
class Traits:
    """
    What a test can take, and what it does about common factors.

    Parameters
    ----------
    panels : {"balanced", "ragged", "gaps"}
        Whether `compute` needs every cell, takes units that start late or end early, or also
        takes holes inside a series. Cells that are not observed are NaN.
    lags : {"fixed", "none", "selected"}
        Whether the test takes a number of lags, none at all, or also "aic" and "bic".
    trends : tuple of str
        Those of "n", "c" and "ct" for which the test is defined.
    min_units : int
    removes_factors : 0, 1 or "all"
        How many common factors the statistic removes. :func:`analyze` reads from it when the
        test is valid.

    Examples
    --------
    >>> import panelur
    >>> panelur.Traits(panels="ragged", lags="none").trends
    ('n', 'c', 'ct')
    """

    panels: str = "balanced"
    lags: str = "fixed"
    trends: tuple[str, ...] = tuple(TRENDS)
    min_units: int = 1
    removes_factors: int | str = 0

    def __post_init__(self) -> None:
        check_choice("panels", self.panels, PANELS)
        check_choice("lags", self.lags, ("fixed", "none", "selected"))
        check_int("min_units", self.min_units, 1)
        trends = (self.trends,) if isinstance(self.trends, str) else tuple(self.trends)
        for trend in trends or (None,):
            check_choice("trends", trend, TRENDS)
        object.__setattr__(self, "trends", trends)
        if self.removes_factors not in (0, 1, "all"):
            raise PanelError(
                f'removes_factors={self.removes_factors!r} is not valid. Use 0, 1 or "all".'
            )


@dataclass(frozen=True)
class Statistic:
    """
    How a statistic of a :class:`PanelTest` is judged.

    Parameters
    ----------
    tail : {"left", "right", "both"}
        Which values speak against the null. With "both", critical values bound the absolute
        value.
    law : frozen scipy.stats distribution, optional
        The asymptotic null law. Without one, the asymptotic p-value is NaN.

    Examples
    --------
    >>> import panelur, scipy.stats
    >>> panelur.Statistic(tail="left", law=scipy.stats.norm()).tail
    'left'
    """

    tail: str
    law: Law | None = None

    def __post_init__(self) -> None:
        check_choice("tail", self.tail, TAILS)
        methods = ("cdf", "sf", "ppf", "isf")
        if self.law is not None and not all(hasattr(self.law, name) for name in methods):
            raise PanelError(
                f"law={self.law!r} is not valid. Use a frozen distribution such as "
                "scipy.stats.norm()."
            )


class Computed(dict[str, Any]):
    """
    The statistics that `compute` returns, with the results for each unit. It is a dict.

    Parameters
    ----------
    statistics : dict
        A value of shape (...) for each name in the test's `statistics`.
    units : dict, optional
        Arrays of shape (..., N). Each becomes a column of ``results.units``.
    details : optional
        Anything that the test's own `describe_results` needs.
    converged : ndarray, optional
        Of shape (...): the panels on which an iterative fit settled. The notes count the others.

    Examples
    --------
    >>> import numpy as np, panelur
    >>> ratios = np.array([0.5, 1.5])
    >>> panelur.Computed({"mean": float(ratios.mean())}, units={"ratio": ratios})
    {'mean': 1.0}
    """

    def __init__(
        self,
        statistics: Mapping[str, Any],
        units: Mapping[str, Array] | None = None,
        *,
        details: Any = None,
        converged: Array | None = None,
    ) -> None:
        super().__init__(statistics)
        self.units = dict(units or {})
        self.details, self.converged = details, converged
