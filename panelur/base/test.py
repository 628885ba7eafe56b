"""`PanelTest`: from a `compute` method to p-values and results."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, ClassVar, Protocol, TypeVar, cast

import numpy as np
import pandas as pd

from panelur.base import cautions
from panelur.base.assembly import Draft, assemble
from panelur.base.awkward_data import some_units
from panelur.base.cautions import Caution
from panelur.base.declarations import WORDING, Computed, Hypothesis, Statistic
from panelur.base.drawing import Evidence, gather_evidence, observe
from panelur.base.model import PanelModel
from panelur.base.options import is_built_in
from panelur.base.power import power_at, rejection_rates
from panelur.base.results_of_tests import PanelTestResults
from panelur.distributions.laws import CriticalValues, Law
from panelur.errors import PanelError, reject_unknown_keywords
from panelur.inference import sieves
from panelur.inference.draws import DrawOptions
from panelur.inference.progress import progress_bar
from panelur.inference.samplers import Gaussian, Sampler
from panelur.numerics.arrays import Array, difference, span_mean

R_co = TypeVar("R_co", bound=PanelTestResults, covariant=True)
_ON_DIFFERENCES = (Hypothesis.UNIT_ROOT, Hypothesis.INDEPENDENCE)


class _Produces(Protocol[R_co]):
    """Lets a type checker see which results class a test's `fit` returns."""

    @property
    def results_class(self) -> type[R_co]: ...


class PanelTest(PanelModel):
    """
    The base of every test. Subclass it with `statistics` and `compute` to get a new one.

    The parameters are those of :class:`PanelModel`.

    Attributes
    ----------
    statistics : dict of str to Statistic
        What `compute` returns. The first is the headline.
    hypothesis : Hypothesis
        The null hypothesis, which the draws satisfy. By default every unit has a unit root.
    traits : Traits
        The panels, lags and trends that the test takes.
    vectorized : bool
        If true, `compute` takes panels of shape (..., T, N) and returns values of shape (...).
    null_hypothesis, alternative_hypothesis : str
        The hypotheses in words, if not those of `hypothesis`.
    title : str
        The summary's heading. By default it is the name of the class.
    unit_statistic : str, optional
        The entry of the computed `units` that tests each unit in its left tail. It gets
        p-values from the draws, and the results get `stationary_units`.
    results_class : type
        A subclass of :class:`PanelTestResults` with the fields that `describe_results` fills.
    omitted : dict
        Statistics that this panel does not admit, each with the reason or None. `fix_choices`
        fills it.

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
    hypothesis: ClassVar[Hypothesis] = Hypothesis.UNIT_ROOT
    vectorized: ClassVar[bool] = False
    null_hypothesis: ClassVar[str] = WORDING[hypothesis].null
    alternative_hypothesis: ClassVar[str] = WORDING[hypothesis].alternative
    title: ClassVar[str] = ""
    unit_statistic: ClassVar[str | None] = None
    results_class: type[PanelTestResults] = PanelTestResults

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        declared = vars(cls)
        if isinstance(declared.get("hypothesis"), Hypothesis):
            words = WORDING[cls.hypothesis]
            cls.null_hypothesis = declared.get("null_hypothesis", words.null)
            cls.alternative_hypothesis = declared.get("alternative_hypothesis", words.alternative)

    @cached_property
    def omitted(self) -> dict[str, str | None]:
        return {}

    def compute(self, y: Array) -> Mapping[str, Any]:
        """
        Compute the statistics. The same method serves the data and every null draw.

        Parameters
        ----------
        y : ndarray
            A panel of shape (T, N), or (..., T, N) if `vectorized`.

        Returns
        -------
        dict or Computed
            A value for each name in `statistics`.
        """
        raise NotImplementedError(f"{type(self).__name__} must define compute(self, y).")

    def fit(
        self: _Produces[R_co],
        inference: str = "bootstrap",
        reps: int = 999,
        rng: int | np.random.Generator | None = 0,
        n_jobs: int | None = None,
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
        n_jobs : int, optional
            The number of joblib workers; -1 uses every core. By default the built-in tests spread
            large work over threads, and your own run on one.
        progress : bool, optional
            Whether to show a progress bar. By default one appears on a terminal or in a
            notebook once the work passes two seconds.

        Returns
        -------
        PanelTestResults
        """
        reject_unknown_keywords(PanelTest.fit, unknown)
        options = DrawOptions.checked(inference, reps, rng, n_jobs, progress)
        test = cast("PanelTest", self)
        with progress_bar(type(test).__name__, options.progress):
            (evidence,) = gather_evidence([(test, observe(test))], options)
        return cast("R_co", assemble(test, evidence, options))

    def power(
        self,
        roots: Any,
        *,
        alpha: float = 0.05,
        reps: int = 199,
        rng: int | np.random.Generator | None = 0,
    ) -> "pd.Series[float]":
        """
        Estimate the chance of rejecting a unit root on a stationary panel like this one.

        The panels have this one's size, missing cells, dependence and short-run dynamics, and
        the given root in every unit. The figures are coarse: expect an error of 0.1 to 0.2.

        Parameters
        ----------
        roots : float or list of float
        alpha : float
            The significance level.
        reps, rng
            See :meth:`fit`.

        Returns
        -------
        Series
            The power at each root.

        Examples
        --------
        >>> import panelur
        >>> data = panelur.datasets.load_oecd().set_index(["country", "year"])
        >>> power = panelur.ImPesaranShinTest.from_formula("log(rer)", data).power([0.95, 0.5])
        >>> (power > 0.5).to_dict()
        {0.95: False, 0.5: True}
        """
        if self.hypothesis is not Hypothesis.UNIT_ROOT:
            raise PanelError(
                f"power is for tests of a unit root, and {type(self).__name__} tests "
                f"{self.hypothesis.value}. Use panelur.simulation.run_study."
            )
        options = DrawOptions.checked("bootstrap", reps, rng, None, None).seeded()
        return power_at(self, roots, alpha, options)

    def own_evidence(self, computed: Computed, options: DrawOptions) -> Evidence | None:
        """Hook: draw for a test whose rows need different samplers. None leaves it to `fit`."""
        return None

    def rejection_rates(self, roots: Array, alpha: float, options: DrawOptions) -> Array:
        """Hook: return the figures of :meth:`power`, for a test that has its `own_evidence`."""
        return rejection_rates(self, roots, alpha, options)

    def null_sampler(self, inference: str) -> Sampler:
        """Hook: return the source of the draws, for "bootstrap" or "simulation"."""
        y, terms, gaussian = self.panel.values, self.deterministic, inference == "simulation"
        match self.hypothesis:
            case Hypothesis.UNIT_ROOT | Hypothesis.INDEPENDENCE if gaussian:
                return Gaussian(self.panel.mask, root=1.0)
            case Hypothesis.UNIT_ROOT:
                return sieves.unit_root_sieve(y, self.lag_orders, terms, self.lag_rule)
            case Hypothesis.INDEPENDENCE:
                return sieves.independence_sieve(y, self.lag_orders, terms, self.lag_rule)
            case Hypothesis.STATIONARITY if gaussian:
                return Gaussian(self.panel.mask, root=0.0)
            case Hypothesis.STATIONARITY:
                return sieves.stationary_sieve(y, terms)
            case Hypothesis.EQUAL_ROOTS if gaussian:
                return Gaussian(self.panel.mask, sieves.common_root(y, terms))
            case Hypothesis.EQUAL_ROOTS:
                return sieves.common_root_sieve(y, sieves.common_root(y, terms), terms)
        raise PanelError(
            f"{type(self).__name__}.hypothesis is {self.hypothesis!r}. Use a member of "
            "panelur.Hypothesis, and put your own words in null_hypothesis."
        )

    def null_law(self, name: str) -> Law | CriticalValues | None:
        """Hook: return a statistic's law if it depends on the panel. A declared law comes first."""
        return None

    def null_moments(self, name: str) -> tuple[float, float] | None:
        """Hook: return the null mean and variance that standardise a statistic, if any do."""
        return None

    def describe_results(self, computed: Computed, draft: Draft) -> None:
        """Hook: add unit columns, notes, remarks or further fields to a draft of the results."""

    def find_cautions(self) -> Iterator[Caution]:
        """Hook: yield a :class:`Caution` for each reason to distrust the results on this panel."""
        yield from super().find_cautions()
        if self.hypothesis is Hypothesis.UNIT_ROOT:
            x = difference(self.panel.values[:, some_units(self.panel)])
            yield from cautions.smooth_differences(x - span_mean(x))
        in_differences = self.hypothesis in _ON_DIFFERENCES
        if in_differences and self.lags == 0 and self.lag_rule.criterion is None:
            way = "Use a test that takes lags." if self.traits.lags == "none" else "Use lags."
            yield from cautions.serial_correlation(
                self.deterministic.changes(self.panel.values),
                self.deterministic.has_trend,
                "differences",
                f"Without lags the p-values do not allow for that, and can mislead. {way}",
            )

    def _takes_terms(self) -> bool:
        return self.hypothesis in _ON_DIFFERENCES

    def _find_unusable_units(self) -> None:
        if is_built_in(type(self)):  # a subclass may not have finished its own __init__ yet
            observe(self)
        else:
            super()._find_unusable_units()
