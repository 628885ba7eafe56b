"""Results that test each unit, and so can say which units are stationary."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from panelur.base.outcome import PanelTestResults
from panelur.errors import PanelError, PanelWarning, check_choice, check_level
from panelur.numerics.arrays import Array


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class UnitTestResults(PanelTestResults):
    """The results of a test whose `units` has a p-value for each unit."""

    _familywise: Array | None = None

    def stationary_units(self, alpha: float = 0.05, control: str = "fwer") -> list[Any]:
        """
        Return the labels of the units whose unit root is rejected, allowing for their number.

        For PANIC and CIPS this speaks of a unit's idiosyncratic part: the series itself has a
        unit root if the common factors do. A unit that is not listed may still be stationary.

        Parameters
        ----------
        alpha : float
            The error rate.
        control : {"fwer", "fdr"}
            Control the chance of listing any unit wrongly, by Romano and Wolf's step-down on
            the draws (Holm's, after an asymptotic fit), or the expected share of wrong
            listings, by Benjamini and Hochberg's rule.

        Warns
        -----
        PanelWarning
            If there are too few draws to resolve the smallest p-value that the rule needs.

        References
        ----------
        Romano, J. P. and Wolf, M. (2005). Stepwise multiple testing as formalized data snooping.
        Econometrica 73.

        Examples
        --------
        >>> import numpy as np, panelur
        >>> y = np.random.default_rng(0).standard_normal((100, 6))
        >>> y[:, 2:] = y[:, 2:].cumsum(axis=0)
        >>> panelur.ImPesaranShinTest(y, lags=0).fit().stationary_units()
        [0, 1]
        """
        alpha, control = check_level(alpha), check_choice("control", control, ("fwer", "fdr"))
        pvalues = self.units["pvalue"].to_numpy()
        if np.isnan(pvalues).any():
            raise PanelError('The units have no asymptotic p-values. Use inference="bootstrap".')
        needed = math.ceil((len(pvalues) if control == "fdr" else 1) / alpha - 1e-9) - 1
        if 0 < self.reps < needed:
            warnings.warn(
                f"reps={self.reps} is too small for control={control!r} with {len(pvalues)} units "
                f"at alpha={alpha}: a single stationary unit cannot be found. Use reps={needed} "
                "or more.",
                PanelWarning,
                stacklevel=2,
            )
        if control == "fwer" and self._familywise is not None:
            rejected = self._familywise <= alpha
        else:
            from statsmodels.stats.multitest import multipletests

            rejected = multipletests(pvalues, alpha, "fdr_bh" if control == "fdr" else "holm")[0]
        return self.units.index[rejected].tolist()
