"""The built-in tests by their short names, and running several on shared draws."""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from panelur.base.fitting import fit_together
from panelur.base.outcome import PanelTestResults
from panelur.base.statistic import Computed
from panelur.base.test import PanelTest
from panelur.data.panel import Panel
from panelur.diagnostics.dependence import DependenceTest
from panelur.dynamic.homogeneity import HomogeneityTest
from panelur.errors import PanelError
from panelur.inference.draws import DrawOptions
from panelur.unitroot.breitung_das import BreitungDasTest
from panelur.unitroot.classical.breitung import BreitungTest
from panelur.unitroot.classical.cips import CIPSTest
from panelur.unitroot.classical.fisher import FisherTest
from panelur.unitroot.classical.hadri import HadriTest
from panelur.unitroot.classical.harris_tzavalis import HarrisTzavalisTest
from panelur.unitroot.classical.im_pesaran_shin import ImPesaranShinTest
from panelur.unitroot.classical.levin_lin_chu import LevinLinChuTest
from panelur.unitroot.moon_perron import MoonPerronTest
from panelur.unitroot.multivariate import MultivariateTraceTest
from panelur.unitroot.panic.model import PanicTest
from panelur.unitroot.phillips_sul import PhillipsSulTest
from panelur.unitroot.westerlund import WesterlundPooled

Key = TypeVar("Key", bound=Hashable)

TESTS: dict[str, type[PanelTest]] = {
    "panic": PanicTest,
    "westerlund": WesterlundPooled,
    "multivariate": MultivariateTraceTest,
    "breitung-das": BreitungDasTest,
    "moon-perron": MoonPerronTest,
    "phillips-sul": PhillipsSulTest,
    "homogeneity": HomogeneityTest,
    "llc": LevinLinChuTest,
    "ips": ImPesaranShinTest,
    "fisher": FisherTest,
    "ht": HarrisTzavalisTest,
    "breitung": BreitungTest,
    "hadri": HadriTest,
    "cips": CIPSTest,
    "dependence": DependenceTest,
}


def lags_for(test: type[PanelTest], lags: int | str | None) -> int | str | None:
    """Return the lags that were asked for if the test takes them, else its default."""
    takes = test._lag_kind == "selected" if isinstance(lags, str) else test._lag_kind != "none"
    return lags if takes else None


def seeded(options: DrawOptions) -> DrawOptions:
    """Replace a Generator by a seed, which can be reported and used again."""
    if options.seed is None and options.reps:
        return replace(options, seed=int(options.rng.integers(2**32)))
    return options


def run_tests(
    requests: Mapping[Key, tuple[type[PanelTest], Panel, dict[str, Any]]], options: DrawOptions
) -> dict[Key, PanelTestResults | PanelError]:
    """
    Fit each test, or say why it cannot run. Tests with the same null share their draws.

    Every result equals that of the test's own `fit` with the same seed.
    """
    outcomes: dict[Key, PanelTestResults | PanelError] = {}
    groups: dict[Hashable, dict[Key, tuple[PanelTest, Computed]]] = defaultdict(dict)
    for key, (test, panel, own_options) in requests.items():
        try:
            model = test(panel, **own_options)
            observed = model._observe()
        except PanelError as error:
            outcomes[key] = error
            continue
        groups[model._null_key or (key,)][key] = model, observed
    for group in groups.values():
        again = replace(options, rng=np.random.default_rng(options.seed))
        outcomes |= zip(group, fit_together(list(group.values()), again), strict=True)
    return {key: outcomes[key] for key in requests}
