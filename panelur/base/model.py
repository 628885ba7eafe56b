"""`PanelModel`: the data and specification of any test or estimator."""

import inspect
from collections.abc import Hashable
from typing import Any, ClassVar, Self

import numpy as np

from panelur.base.lags import check_lags, lag_rule, largest_order
from panelur.data.formula import caller_scope, read_formula
from panelur.data.missing import MISSING, usable
from panelur.data.panel import Panel
from panelur.errors import PanelError, check_choice, counted, listing, reject_unknown
from panelur.numerics.adf import adf
from panelur.numerics.arrays import Array
from panelur.numerics.deterministic import TRENDS, Deterministic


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
    lags : int, "aic", "bic" or None
        The number of lagged differences. None is floor(4 (T/100)^(1/4)), lowered until the
        regression keeps three degrees of freedom. Tests built on unit ADF regressions also
        take a criterion, with `max_lags`.
    missing : {"raise", "drop", "trim"}
        What to do with data that the method cannot use: refuse them, leave out the offending
        units, or keep each unit's longest unbroken span (the largest balanced block, where the
        method needs balance). What was left out is listed in the results' `notes`.

    Attributes
    ----------
    panel : Panel
        The data that are used.
    trend : str
    lags : int
        The largest lag order in use.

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

    # What a method can take. Private hooks like these may change between releases.
    _trends: ClassVar[tuple[str, ...]] = tuple(TRENDS)
    _lag_kind: ClassVar[str] = "fixed"  # or "none", or "selected"
    _ragged: ClassVar[bool] = False
    _min_units: int = 1
    _max_lags: int | None = None

    def __init__(
        self,
        endog: Any,
        *,
        trend: str = "c",
        lags: int | str | None = None,
        missing: str = "raise",
        **unknown: Any,
    ) -> None:
        if unknown:
            reject_unknown(self._name, unknown, self._option_names())
        self.trend = check_choice("trend", trend, TRENDS)
        if trend not in self._trends:
            raise PanelError(
                f"{self._name} is not defined for trend={trend!r}. Use "
                f"{' or '.join(map(repr, self._trends))} (in a formula, 1 or 1 + trend)."
            )
        self.missing = check_choice("missing", missing, MISSING)
        check_lags(lags, self._max_lags, self._lag_kind, self._name)
        self._terms = Deterministic(trend)
        self._lag_option = 0 if self._lag_kind == "none" else lags
        given = 0 if lags is None or isinstance(lags, str) else int(lags)
        least = self._periods_needed(given, 1)
        self.panel = usable(
            Panel.from_data(endog), missing, ragged=self._ragged, least=least, owner=self._name
        )
        self._check_size(given, least)
        self._rule = lag_rule(
            self._lag_option,
            self._max_lags,
            self.panel._lengths,
            self.panel.n_periods,
            self._periods_needed,
        )
        with np.errstate(all="ignore"):
            self._prepare()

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
            ``1 + trend``; no right side means ``~ 1``. The formula is run as Python code.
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
        panel, trend = read_formula(formula, data, entity, time, caller_scope())
        if trend is not None and options.setdefault("trend", trend) != trend:
            raise PanelError(
                f"The formula {formula!r} means trend={trend!r}, but trend={options['trend']!r} "
                "was given too. Keep one of them."
            )
        return cls(panel, **options)

    def __repr__(self) -> str:
        return f"<{self._name}: trend={self.trend!r}, lags={self.lags}, {self.panel!r}>"

    @property
    def _name(self) -> str:
        return type(self).__name__

    @classmethod
    def _option_names(cls) -> list[str]:
        parameters = inspect.signature(cls).parameters.values()
        own = [p.name for p in parameters if p.kind is p.KEYWORD_ONLY]
        return list(dict.fromkeys(["trend", "lags", "missing", *own]))

    def _periods_needed(self, lags: int, dof: int) -> int:
        """Return the length at which the method's regression keeps `dof` degrees of freedom."""
        return 2 * lags + 2 + self._terms.size + dof

    def _prepare(self) -> None:
        """Check the data, and make the choices that stay fixed in the draws."""
        self._orders = self._rule.choose(self.panel.values, self._terms)
        self._use_orders(self._orders)

    def _use_orders(self, orders: Array) -> None:
        """Report these as the lag orders of the units' regressions."""
        self._fewest_lags, self.lags = int(orders.min()), int(orders.max())

    @property
    def _adapts(self) -> bool:
        """Whether `_prepare` chose anything from the data's values."""
        return self._rule.criterion is not None

    def _check_size(self, lags: int, least: int) -> None:
        panel = self.panel
        if panel.n_entities < self._min_units:
            left_out = "".join(f" {note}" for note in panel.notes)
            raise PanelError(
                f"{self._name} needs at least {self._min_units} units, but {panel.name!r} has "
                f"{panel.n_entities} ({listing(panel.entities)}).{left_out} Add units, or use "
                "FisherTest, which takes any number."
            )
        longest = int(panel._lengths.max())
        if longest < least:
            way = "Use a longer panel, and check that periods are in rows and units in columns."
            if longest >= self._periods_needed(0, 1):
                most = largest_order(np.array(longest), lags, lambda p: self._periods_needed(p, 1))
                way = f"Use lags={most} or fewer, or leave lags out."
            raise PanelError(
                f"{self._name} needs at least {least} periods with lags={lags} and "
                f"trend={self.trend!r}, but {panel.name!r} has {longest}. {way}"
            )

    def _refuse_exact(self, exact: Array) -> None:
        """Refuse the marked units, whose regressions leave no error to test."""
        if exact.any():
            raise PanelError(
                f"{self.panel.name!r} is exactly deterministic in "
                f"{counted(int(exact.sum()), 'unit')}: {listing(self.panel.entities[exact])}. The "
                "regression fits perfectly or is singular, as it does for interpolated or pegged "
                "series. Remove such units"
                + (", or use fewer lags." if self._orders[exact].any() else ".")
            )

    def _check_stochastic(self) -> None:
        self._refuse_exact(np.isnan(adf(self.panel.values, self._orders, self._terms).rss))

    def _specification(self) -> dict[str, str]:
        """Return the lines that a summary shows for the method's own options."""
        return {}

    def _lag_description(self) -> str:
        fewest = self._fewest_lags
        orders = str(self.lags) if fewest == self.lags else f"{fewest} to {self.lags}"
        if self._rule.criterion:
            return f"{orders} ({self._rule.criterion.upper()}, at most {self._rule.orders.max()})"
        return f"{orders} (default rule)" if self._lag_option is None else orders
