"""`PanelModel`: the data and specification of any test or estimator."""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from panelur.base import cautions
from panelur.base.awkward_data import SAME_SERIES, awkward_data, is_one_series
from panelur.base.cautions import Caution
from panelur.base.declarations import Traits
from panelur.base.lags import SPARE_DOF, check_lags, default_lags, lag_rule
from panelur.base.omitted_terms import omitted_terms
from panelur.base.options import built_in_base, is_built_in, option_names, options_of
from panelur.base.refusals import refuse_exact_fits, refuse_small_panel
from panelur.data.formula import caller_scope, read_formula
from panelur.data.missing import MISSING, Needs, UnusableUnits, leave_out, usable
from panelur.data.panel import Panel
from panelur.data.spans import regression_rows
from panelur.data.steps import at_own_step
from panelur.data.terms import Terms, as_written
from panelur.errors import PanelError, check_choice, counted, reject_unknown
from panelur.numerics.deterministic import TRENDS, Deterministic
from panelur.numerics.further_terms import FurtherTerms, remove_terms


class PanelModel:
    """
    The base of every test and estimator: validated data and a specification.

    Parameters
    ----------
    endog : DataFrame, ndarray, Series or Panel
        A wide frame (periods by units), a (T, N) array, or a Series with an (entity, time)
        index. For a long frame use :meth:`from_formula`.
    trend : {"c", "ct", "n"}
        Each unit's deterministic terms: a constant, a constant and a trend, or none.
    terms : str, optional
        Further terms, joined by +: ``seasonal``, ``level_break(date)``, ``trend_break(date)`` and
        ``outlier(date)``. A break without a date has it estimated. Dates are common to all units,
        and coefficients are each unit's own. Tests of stationarity and AR(1) models take none.
    lags : int, "aic", "bic" or None
        The number of lagged differences. None is floor(4 (T/100)^(1/4)), lowered until the
        regression keeps three degrees of freedom. Tests built on unit ADF regressions also
        take a criterion, with `max_lags`.
    missing : {"raise", "keep", "drop", "trim"}
        What to do with data that the method cannot use. "raise" refuses them, and "keep" uses
        every observation that the method can. "drop" leaves out incomplete units, and "trim"
        keeps each unit's longest unbroken span or the largest balanced block. What was left out
        is in the results' `notes` and `left_out`.
    max_lags : int, optional
        The largest order that "aic" or "bic" may choose.

    Attributes
    ----------
    panel : Panel
        The data that are used, less any `terms`.
    selected_panel : Panel
        The same cells, with their values as given.
    trend : str
    lags : int
        The largest lag order in use. Assigning to it, or to another option, sets the model up
        again.
    traits : Traits
        What the method can take.
    lag_orders : ndarray
        Each unit's lag order, which is also that of the bootstrap's filter.

    Examples
    --------
    >>> import panelur
    >>> data = panelur.datasets.load_oecd()
    >>> model = panelur.PanelModel.from_formula(
    ...     "log(gdp) ~ 1 + trend", data, entity="country", time="year"
    ... )
    >>> model.trend, model.lags, model.panel.values.shape
    ('ct', 3, (58, 20))
    """

    traits: Traits = Traits()
    # For a method that needed balance in 0.1.0, "drop" and "trim" still select the same cells.
    trims_to_block: ClassVar[bool] = False

    def __init__(
        self,
        endog: Any,
        *,
        trend: str = "c",
        lags: int | str | None = None,
        missing: str = "raise",
        terms: str | None = None,
        max_lags: int | None = None,
        **unknown: Any,
    ) -> None:
        name, traits = type(self).__name__, self.traits
        if max_lags is not None and traits.lags != "selected":
            unknown["max_lags"] = max_lags
        if unknown:
            reject_unknown(name, unknown, option_names(type(self)))
        self.trend = check_choice("trend", trend, TRENDS)
        if trend not in traits.trends:
            raise PanelError(
                f"{name} is not defined for trend={trend!r}. Use "
                f"{' or '.join(map(repr, traits.trends))} (in a formula, 1 or 1 + trend)."
            )
        self.missing = check_choice("missing", missing, MISSING)
        check_lags(lags, max_lags, traits.lags, name)
        # These attributes end up holding a choice, so what was asked for is kept beside them.
        self.options_given: dict[str, Any] = {"lags": lags, "max_lags": max_lags}
        self._asked_terms = Terms.parse(terms)
        if self._asked_terms and not self._takes_terms():
            raise PanelError(
                f"{name} cannot take {self._asked_terms}: its null hypothesis is not about the "
                "differences, from which such terms are estimated. Leave them out, or use a unit "
                "root test."
            )
        self.deterministic = Deterministic(trend)

        whole = at_own_step(Panel.from_data(endog), missing)
        panel = whole
        while True:
            try:
                with np.errstate(all="ignore"):
                    self._take(panel, 0 if traits.lags == "none" else lags, max_lags)
                break
            except UnusableUnits as refusal:
                if missing == "raise" or refusal.units is None or refusal.units.all():
                    raise
                panel = leave_out(self.selected_panel, refusal.units, refusal.fault, missing)
        self._endog = whole

    def _take(self, panel: Panel, lags: int | str | None, max_lags: int | None) -> None:
        """Select the usable cells, and make every choice that depends on them."""
        for derived in ("panel", "omitted"):
            vars(self).pop(derived, None)
        order = 0 if lags is None or isinstance(lags, str) else int(lags)
        n_terms = self._asked_terms.count(panel)

        def periods_needed(lags: int, dof: int) -> int:
            return self.periods_needed(lags, dof) + n_terms

        as_released = self.trims_to_block and self.missing in ("drop", "trim")
        needs = Needs(
            owner=type(self).__name__,
            panels="balanced" if as_released else self.traits.panels,
            periods=periods_needed(order, 1),
            units=self.traits.min_units,
            lags=order,
            comfortable=periods_needed(order, SPARE_DOF),
        )
        self.panel = self.selected_panel = usable(panel, self.missing, needs)
        refuse_small_panel(self, order, needs.periods, n_terms)
        if self.traits.removes_factors and is_one_series(self.panel):
            raise PanelError(f"{needs.owner} finds nothing but the common factor. {SAME_SERIES}")
        self._remove_terms()
        self.lag_rule = lag_rule(lags, max_lags, self.default_order(), self.panel, periods_needed)
        self.lag_orders = self.lag_rule.choose(self.panel.values, self.deterministic)
        self.lags = int(self.lag_orders.max())
        # If nothing was, a study may build one model for a whole batch of panels.
        self.chose_from_data = (
            isinstance(lags, str) or n_terms > 0 or not is_built_in(self.fix_choices)
        )
        self.fix_choices()
        if self.missing != "raise":
            self._find_unusable_units()

    def _takes_terms(self) -> bool:
        return False

    def _remove_terms(self) -> None:
        """Take the further terms out of the data, so that no method needs code for them."""
        self.further_terms, self.options_given["terms"] = FurtherTerms(), None
        if self._asked_terms:
            panel, has_trend = self.panel, self.deterministic.has_trend
            self.further_terms = self._asked_terms.placed(panel, has_trend)
            self.options_given["terms"] = as_written(self.further_terms, panel)
            values, dates = remove_terms(panel.values, self.further_terms, has_trend)
            self.panel = replace(panel, values=values)
            self.deterministic = Deterministic(
                self.trend, self.further_terms.at([*map(int, dates)])
            )

    def _find_unusable_units(self) -> None:
        """Raise now what `fit` would raise, while the units can still be left out."""
        refuse_exact_fits(self)

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        *,
        entity: Hashable | None = None,
        time: Hashable | None = None,
        **options: Any,
    ) -> Self:
        """
        Create the model from a formula and a long table.

        Parameters
        ----------
        formula : str
            On the left, any expression of the columns and the caller's names, with `np`, `log`,
            `diff` (within a unit) and `demean` (across units). On the right, ``0``, ``1`` or
            ``1 + trend``, plus any `terms`; no right side means ``~ 1``. The formula is
            run as Python code.
        data : DataFrame
            One row for each unit and period, in any order. A polars or Arrow table works too.
        entity, time : str, optional
            The unit and time columns. Without them the two-level index is used.
        **options
            The other options of the class.

        Examples
        --------
        >>> import panelur
        >>> data = panelur.datasets.load_oecd().set_index(["country", "year"])
        >>> panelur.PanicTest.from_formula("diff(log(gdp))", data).panel
        <Panel 'diff(log(gdp))': 20 units, 57 periods (1961 to 2017)>
        """
        panel, trend, terms = read_formula(formula, data, entity, time, caller_scope())
        if trend is not None and options.setdefault("trend", trend) != trend:
            raise PanelError(
                f"The formula {formula!r} means trend={trend!r}, but trend={options['trend']!r} "
                "was given too. Keep one of them."
            )
        if terms:
            options["terms"] = terms.together_with(options.get("terms"))
        return cls(panel, **options)

    def periods_needed(self, lags: int, dof: int) -> int:
        """Hook: return the length at which the method keeps `dof` degrees of freedom."""
        return 2 * lags + 2 + self.deterministic.size + dof

    def default_order(self) -> int:
        """Hook: return the lag order for lags=None, before it is lowered for short units."""
        return default_lags(self.panel.n_periods)

    def fix_choices(self) -> None:
        """Hook: check `self.panel`, and make the choices that then stay fixed in the draws."""

    def describe_options(self) -> dict[str, str]:
        """Hook: return the lines that a summary shows for the method's own options."""
        return {}

    def find_cautions(self) -> Iterator[Caution]:
        """Hook: yield a :class:`Caution` for each reason to distrust the results on this panel."""
        for note in self.panel.notes:
            yield Caution(cautions.SAMPLE, note)
        yield from awkward_data(self.selected_panel, self.deterministic.has_constant)
        yield from omitted_terms(self.panel, self.deterministic)
        if self.lag_rule.criterion:
            yield from self._few_degrees_of_freedom()

    def _few_degrees_of_freedom(self) -> Iterator[Caution]:
        most = self.lag_rule.orders
        needed = [self.periods_needed(int(order), SPARE_DOF) for order in most]
        tight = (most > 0) & (regression_rows(self.panel, most) + most + 1 < needed)
        if tight.any():
            yield Caution(
                "selected lags",
                f"The largest lag order leaves {counted(int(tight.sum()), 'unit')} with fewer than "
                "three degrees of freedom. Such regressions fit almost perfectly, so the criterion "
                "favours them and the t-ratios are erratic. Lower max_lags, or leave it out.",
            )

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: trend={self.trend!r}, lags={self.lags}, {self.panel!r}>"

    if not TYPE_CHECKING:

        def __setattr__(self, name, value):
            if "_endog" in vars(self) and name in option_names(built_in_base(type(self))):
                self._set_up_again(name, value)
            else:
                super().__setattr__(name, value)

    def _set_up_again(self, option: str, value: Any) -> None:
        """Obey a changed option in full, or leave the model as it was."""
        kind, before = built_in_base(type(self)), dict(vars(self))
        options = options_of(self, kind) | {option: value}
        del self._endog
        try:
            kind.__init__(self, before["_endog"], **options)
        except PanelError:
            vars(self).update(before)
            raise
