"""`PanelTest`: from a `compute` method to p-values and results."""

from collections.abc import Hashable, Iterator, Mapping
from typing import Any, ClassVar, Protocol, TypeVar, cast

import numpy as np

from panelur.base import assumptions
from panelur.base.fitting import Report, fit_together
from panelur.base.model import PanelModel
from panelur.base.outcome import PanelTestResults
from panelur.base.statistic import Computed, Statistic
from panelur.distributions.laws import CriticalValues, Law
from panelur.errors import PanelError, listing, reject_unknown
from panelur.inference.draws import DrawOptions
from panelur.inference.nulls import Gaussian, Null, unit_root_sieve
from panelur.numerics.arrays import Array

R_co = TypeVar("R_co", bound=PanelTestResults, covariant=True)
FIT_OPTIONS = ("inference", "reps", "rng", "n_jobs", "progress")


class _Produces(Protocol[R_co]):
    """Lets a type checker see which results class a test's `fit` returns."""

    @property
    def _results_class(self) -> type[R_co]: ...


class PanelTest(PanelModel):
    """
    The base of every test. Subclass it with `statistics` and `compute` to get a new one.

    The parameters are those of :class:`PanelModel`.

    Attributes
    ----------
    statistics : dict of str to Statistic
        What `compute` returns. The first is the headline.
    vectorized : bool
        If true, `compute` takes panels of shape (..., T, N) and returns values of shape (...).
    null_hypothesis, alternative_hypothesis : str
        The hypotheses in words. The draws always have a unit root in every unit.

    Examples
    --------
    >>> import numpy as np, panelur
    >>> class VarianceRatio(panelur.PanelTest):
    ...     statistics = {"VR": panelur.Statistic(tail="left")}
    ...
    ...     def compute(self, y):
    ...         return {"VR": (y.var(axis=0) / np.diff(y, axis=0).var(axis=0)).mean()}
    >>> noise = np.random.default_rng(0).standard_normal((50, 10))
    >>> VarianceRatio(noise, lags=0).fit(reps=99).pvalue
    0.01
    """

    statistics: ClassVar[Mapping[str, Statistic]] = {}
    vectorized: ClassVar[bool] = False
    null_hypothesis: ClassVar[str] = "Every unit has a unit root."
    alternative_hypothesis: ClassVar[str] = "Some units are stationary."

    _title: ClassVar[str] = ""
    _results_class: type[PanelTestResults] = PanelTestResults
    _if_rejected: ClassVar[str] = (
        "this is evidence that some units are stationary, but not that all are, nor which"
    )
    _IF_DEFACTORED_REJECTED: ClassVar[str] = (
        "this is evidence of stationarity apart from the common factors, but not that every unit "
        "is stationary, nor that the factors are"
    )
    _if_not_rejected: ClassVar[str] = "this does not prove that every unit has a unit root"

    def compute(self, y: Array) -> Mapping[str, Any]:
        """
        Compute the statistics. The same method serves the data and every null draw.

        Parameters
        ----------
        y : ndarray
            A panel of shape (T, N), or (..., T, N) if `vectorized`.

        Returns
        -------
        dict
            A value for each name in `statistics`.
        """
        raise NotImplementedError(f"{self._name} must define compute(self, y).")

    def fit(
        self: _Produces[R_co],
        inference: str = "bootstrap",
        reps: int = 999,
        rng: int | np.random.Generator | None = 0,
        n_jobs: int = 1,
        progress: bool | None = None,
        **unknown: Any,
    ) -> R_co:
        """
        Run the test.

        Parameters
        ----------
        inference : {"bootstrap", "simulation", "asymptotic"}
            The source of p-values: the sign-flip sieve bootstrap, independent Gaussian series
            under the null, or the published law.
        reps : int
            The number of draws, from 19 to 1,000,000.
        rng : int, Generator or None
            The seed. A seed gives the same results for any `n_jobs`.
        n_jobs : int
            The number of joblib workers; -1 uses every core.
        progress : bool, optional
            Whether to show a progress bar. By default one appears on a terminal or in a
            notebook once the work passes two seconds.

        Returns
        -------
        PanelTestResults
        """
        reject_unknown("fit", unknown, FIT_OPTIONS)
        options = DrawOptions.checked(inference, reps, rng, n_jobs, progress)
        test = cast("PanelTest", self)
        return cast("R_co", fit_together([(test, test._observe())], options)[0])

    # Hooks for the built-in tests.

    def _prepare(self) -> None:
        super()._prepare()
        # Statistics that this panel does not admit, with the reason (None: not even expected).
        self._omitted: dict[str, str | None] = {}

    def _null(self, inference: str) -> Null:
        if inference == "simulation":
            return Gaussian(np.isnan(self.panel.values))
        return unit_root_sieve(self.panel.values, self._orders, self._terms)

    @property
    def _null_key(self) -> Hashable | None:
        """Equal for tests that can share their draws. A user's `compute` might write to them."""
        kind = type(self)
        if kind._null is not PanelTest._null or not kind.__module__.startswith("panelur."):
            return None
        return id(self.panel), self.trend, self._orders.tobytes()

    def _law(self, name: str) -> Law | CriticalValues | None:
        return self.statistics[name].law

    def _moments(self, name: str) -> tuple[float, float] | None:
        """Return the null mean and variance that standardise a statistic, if any do."""
        return None

    def _check_computed(self, computed: Computed) -> None:
        if computed.unit_ratios is None:
            self._check_stochastic()
        else:
            self._refuse_exact(~np.isfinite(computed.unit_ratios))

    def _assumption_notes(self) -> Iterator[str]:
        y, terms = self.panel.values, self._terms
        yield from assumptions.omitted_terms(y, terms)
        if self.lags == 0 and self._rule.criterion is None:
            way = "Use a test that takes lags." if self._lag_kind == "none" else "Use lags."
            consequence = f"Without lags the p-values do not allow for that, and can mislead. {way}"
            yield from assumptions.serial_correlation(
                terms.changes(y), terms.has_trend, "differences", consequence
            )

    def _asymptotic_faults(self) -> Iterator[str]:
        """Yield clauses on how the asymptotic p-values are known to fail in panels like this."""
        return iter(())

    def _bootstrap_faults(self) -> Iterator[str]:
        """Yield the same for the bootstrap, from the size audit."""
        return iter(())

    def _describe(self, details: Any, report: Report) -> None:
        """Add the method's unit results, notes and further fields to the report."""

    # The steps of a fit.

    def _compute(self, y: Array) -> Computed:
        """Call `compute` on a panel or a batch, and check what it returns."""
        if y.ndim > 2 and not self.vectorized:
            each = [self._compute(np.ascontiguousarray(panel)) for panel in y]
            return Computed({name: np.array([one[name] for one in each]) for name in each[0]})
        values = self.compute(y)
        computed = values if isinstance(values, Computed) else Computed({})
        for name in self._names:
            if not isinstance(values, Mapping) or name not in values:
                raise PanelError(
                    f"{self._name}.compute must return a dict with a value for {name!r}, which "
                    "is declared in statistics."
                )
            computed[name] = np.asarray(values[name], dtype=float)
            if computed[name].shape != y.shape[:-2]:
                raise PanelError(
                    f"{self._name}.compute returned shape {computed[name].shape} for {name!r} on "
                    f"data of shape {y.shape}. Return one number for each panel; with vectorized "
                    "= True, time is axis -2 and units are axis -1."
                )
        return computed

    @property
    def _names(self) -> list[str]:
        return [name for name in self.statistics if name not in self._omitted]

    def _observe(self) -> Computed:
        """Compute the statistics of the data, or refuse the data."""
        if not self.statistics or not all(
            isinstance(s, Statistic) for s in self.statistics.values()
        ):
            raise PanelError(
                f"{self._name} must declare its statistics, as in "
                'statistics = {"VR": panelur.Statistic(tail="left")}.'
            )
        with np.errstate(all="ignore"):
            computed = self._compute(self.panel.values.copy())
            self._check_computed(computed)
        if not any(np.isfinite(computed[name]) for name in self._names):
            raise PanelError(
                f"{self._name} is undefined on {self.panel.name!r}: no statistic is finite "
                f"({listing(self._names)}). Look for duplicated or degenerate units, or use fewer "
                "lags."
            )
        return computed
