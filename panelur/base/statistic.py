"""Declaring a statistic, and what `compute` returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from panelur.distributions.laws import Law
from panelur.errors import PanelError, check_choice
from panelur.inference.pvalues import TAILS
from panelur.numerics.arrays import Array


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


class Computed(dict[str, Array]):
    """
    The statistics of a built-in test, with what else fell out of computing them.

    `details` is the test's own. `unit_ratios` (..., N) get p-values from the draws, and
    `converged` (...) marks the panels on which an iterative fit settled.
    """

    def __init__(
        self,
        statistics: Mapping[str, Array],
        details: Any = None,
        *,
        unit_ratios: Array | None = None,
        converged: Array | None = None,
    ) -> None:
        super().__init__(statistics)
        self.details, self.unit_ratios, self.converged = details, unit_ratios, converged
