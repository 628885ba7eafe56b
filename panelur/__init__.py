"""Panel unit root tests whose p-values hold their level when the units move together."""

from panelur import datasets
from panelur._version import __version__
from panelur.base.model import PanelModel
from panelur.base.outcome import PanelTestResults
from panelur.base.statistic import Statistic
from panelur.base.test import PanelTest
from panelur.data.panel import Panel
from panelur.diagnostics.factor_number import FactorSelection, select_factors
from panelur.errors import PanelError, PanelWarning
from panelur.unitroot.panic.model import PanicTest
from panelur.unitroot.panic.results import PanicResults

__all__ = [
    "FactorSelection",
    "Panel",
    "PanelError",
    "PanelModel",
    "PanelTest",
    "PanelTestResults",
    "PanelWarning",
    "PanicResults",
    "PanicTest",
    "Statistic",
    "__version__",
    "datasets",
    "select_factors",
]
