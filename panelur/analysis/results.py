"""The results of the guided analysis."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import pandas as pd

from panelur.base.outcome import PanelTestResults
from panelur.base.results import Results
from panelur.data.calendar import period_name
from panelur.diagnostics.factor_number import FactorSelection
from panelur.dynamic.results import MedianUnbiasedResults
from panelur.errors import listing
from panelur.numerics.deterministic import TRENDS
from panelur.output.blocks import (
    Block,
    Fields,
    Paragraph,
    Table,
    number,
    p_equals,
    pvalue,
    table_of,
)
from panelur.output.files import write_whole


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Analysis(Results):
    """
    The results of :func:`analyze`. They are read-only and picklable, and print as their summary.

    Attributes
    ----------
    verdict : str
        The answer in a few sentences.
    unit_root_in : {"both", "common", "idiosyncratic", "neither"} or None
        Where a unit root is not rejected. None only if PANIC cannot run on the panel.
    n_factors : int or None
    tests : DataFrame
        A row per test: its headline's `name`, `statistic` and `pvalue`, the `lags`, `n_entities`
        and `n_periods` it used, whether it is `valid` for this panel, and the `reason`.
    units : DataFrame
        Each unit's span, the ADF test of its series (`ADF`, `pvalue`) and of its idiosyncratic
        part (`ADF_e`, `pvalue_e`), and whether that part is stationary with the family-wise
        error controlled (`stationary_e`).
    robustness : DataFrame
        The verdict with other lags, the other trend and other numbers of factors.
    results : dict
        The full results of each test that ran, by class name, with ``"DependenceTest"``.
    persistence : MedianUnbiasedResults or None
        The half-life, if the verdict is "neither".
    notes : list of str

    Examples
    --------
    >>> import panelur
    >>> data = panelur.datasets.load_oecd().set_index(["country", "year"])
    >>> res = panelur.analyze("log(rer)", data, reps=19)
    >>> print(res.tests.loc["HarrisTzavalisTest", "reason"])
    Takes no lags, but the differences are serially correlated.
    """

    verdict: str
    unit_root_in: str | None
    n_factors: int | None
    tests: pd.DataFrame
    units: pd.DataFrame
    robustness: pd.DataFrame
    results: dict[str, PanelTestResults]
    persistence: MedianUnbiasedResults | None
    variable: str
    trend: str
    alpha: float
    reps: int
    seed: int | None
    missing: str
    lags: int | str | None
    _data: pd.DataFrame
    _selection: FactorSelection | None

    _bulky: ClassVar[tuple[str, ...]] = ("results", "persistence")

    def to_dict(self) -> dict[str, Any]:
        """Return the results as strict JSON values, with None for NaN and infinity."""
        parts = {"dependence": self.results.get("DependenceTest"), "persistence": self.persistence}
        return super().to_dict() | {name: part and part.to_dict() for name, part in parts.items()}

    def to_html(self, path: str | os.PathLike[str]) -> Path:
        """Write the report, with its figures, as one self-contained file, and return its path."""
        from panelur.analysis.report import report

        return write_whole(path, report(self))

    def _specification(self) -> Fields:
        data = self._data
        observed = int(data.notna().to_numpy().sum())
        items = {
            "Variable": self.variable,
            "Units (N)": f"{data.shape[1]:,}",
            "Periods (T)": f"{len(data):,}",
            "Sample": f"{period_name(data.index[0])} to {period_name(data.index[-1])}",
            "Observations": f"{observed:,}" + ("" if observed == data.size else " (unbalanced)"),
            "Deterministic": TRENDS[self.trend],
            "Lags": "default rule" if self.lags is None else str(self.lags),
            "Level": f"{100 * self.alpha:g}%",
            "Bootstrap draws": f"{self.reps:,} (seed {self.seed})",
            "Version": f"panelur {self.version}",
        }
        return Fields(list(items.items()))

    def _dependence(self) -> list[Block]:
        blocks: list[Block] = []
        if (res := self.results.get("DependenceTest")) is not None:
            tests = res.tests
            evidence = " and ".join(
                f"{name} = {tests['statistic'][name]:,.1f} ({p_equals(tests['pvalue'][name])})"
                for name in ("CD", "LM")
            )
            mean = number(float(res.units["mean_correlation"].mean()))
            text = f"{evidence}; the mean correlation between the units' innovations is {mean}."
            blocks.append(Paragraph(text, "Dependence"))
        if self._selection is not None:
            others = listing(
                f"{name} {k}" for name, k in self._selection.choices.drop("BIC3").items()
            )
            text = f"{self.n_factors}, by BIC3, for PANIC. The other criteria give {others}."
            blocks.append(Paragraph(text, "Common factors"))
        return blocks

    def _findings(self) -> list[Block]:
        blocks: list[Block] = []
        others = self.tests.drop(["PanicTest", "PanicTest (factors)", "HadriTest"], errors="ignore")
        rejecting = others.index[others["valid"] & (others["pvalue"] <= self.alpha)]
        if len(rejecting) and self.unit_root_in in ("both", "idiosyncratic"):
            text = (
                f"{listing(rejecting, None)}. Such tests can have more power than PANIC, but they "
                "also reject if the units are only cointegrated, so they do not overturn it."
            )
            blocks.append(Paragraph(text, "Valid tests that do reject"))
        if "stationary_e" in self.units:
            found = (
                listing(self.units.index[self.units["stationary_e"]], 20) or "None is singled out"
            )
            text = f"{found} (family-wise error {100 * self.alpha:g}%)."
            blocks.append(Paragraph(text, "Units with a stationary idiosyncratic part"))
        if self.persistence is not None:
            text = f"{self.persistence._in_words(self.alpha)} This assumes one root for all units."
            blocks.append(Paragraph(text, "Half-life"))
        return blocks

    def _test_table(self, reasons: list[str], heading: str) -> Table:
        rows = [
            (
                str(label),
                row["name"],
                number(row["statistic"]),
                pvalue(row["pvalue"]),
                "yes" if row["valid"] else "no",
                reason,
            )
            for (label, row), reason in zip(self.tests.iterrows(), reasons, strict=True)
        ]
        return Table(("test", "", "statistic", "p-value", "valid", heading), rows, "", (0, 1, 4, 5))

    def _robustness_table(self) -> list[Block]:
        names = {"n_factors": "factors", "unit_root_in": "unit root in"}
        table = table_of(self.robustness.rename(columns=names), "The verdict under other choices")
        return [table] if len(self.robustness) else []

    def _blocks(self) -> list[Block]:
        # Reasons repeat, so each is written once, under a letter.
        letters = {
            reason: chr(ord("a") + i) for i, reason in enumerate(self.tests["reason"].unique())
        }
        return [
            Paragraph(self.verdict, "Verdict"),
            self._specification(),
            *self._dependence(),
            *self._findings(),
            self._test_table([f"({letters[reason]})" for reason in self.tests["reason"]], "why"),
            *(Paragraph(f"({letter}) {reason}") for reason, letter in letters.items()),
            *self._robustness_table(),
        ]
