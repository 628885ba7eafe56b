"""The `n_factors` option of tests that remove principal components."""

from dataclasses import dataclass
from typing import Any

from panelur.base.outcome import PanelTestResults
from panelur.base.test import PanelTest
from panelur.errors import PanelError, check_int, listing
from panelur.numerics.arrays import Array, dot
from panelur.numerics.factors import automatic_count


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FactorTestResults(PanelTestResults):
    """The results of a test that removes principal components: also `n_factors`."""

    n_factors: int


class FactorTest(PanelTest):
    """A test whose number of factors is chosen on the data and then held in the draws."""

    _results_class: type[FactorTestResults] = FactorTestResults
    _min_units = 2
    n_factors: int

    def __init__(self, endog: Any, *, n_factors: int | str, **options: Any) -> None:
        if isinstance(n_factors, str) and n_factors != "auto":
            raise PanelError(f'n_factors={n_factors!r} is not valid. Use "auto" or a whole number.')
        self._given = None if n_factors == "auto" else check_int("n_factors", n_factors, 0)
        super().__init__(endog, **options)

    def _most_factors(self) -> int:
        """Return the largest number of factors that the method can remove from this panel."""
        raise NotImplementedError

    def _prepare(self) -> None:
        super()._prepare()
        panel, most = self.panel, max(self._most_factors(), 0)
        if self._given is None:
            self.n_factors = min(int(automatic_count(self._terms.changes(panel.values))), most)
        elif self._given <= most:
            self.n_factors = self._given
        else:
            raise PanelError(
                f"n_factors={self._given} is too many for {panel.n_entities} units and "
                f'{panel.n_periods} periods. Use at most {most}, or n_factors="auto".'
            )

    @property
    def _adapts(self) -> bool:
        return self._given is None or super()._adapts

    def _refuse_spanned(self, whole: Array, own: Array) -> None:
        """Refuse units of which nothing is left once the factors are removed."""
        spanned = ~(dot(own, own) > 1e-20 * dot(whole, whole))
        if spanned.any():
            raise PanelError(
                f"With n_factors={self.n_factors} nothing idiosyncratic is left of "
                f"{listing(self.panel.entities[spanned])}: the factors fit them exactly. Remove "
                "duplicated units, bring the units to a similar scale, or use fewer factors."
            )

    def _specification(self) -> dict[str, str]:
        return {"Factors": f"{self.n_factors}{' (by BIC3)' if self._given is None else ''}"}
