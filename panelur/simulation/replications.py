"""One block of replications: draw panels from a process and apply every model to them."""

import json
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from panelur.base.test import PanelTest
from panelur.data.panel import Panel
from panelur.distributions.laws import CriticalValues
from panelur.dynamic.median_unbiased import MedianUnbiasedAR
from panelur.errors import PanelError
from panelur.inference import pvalues
from panelur.inference.draws import batch_sizes
from panelur.numerics.arrays import Array, is_ragged
from panelur.simulation.fingerprint import fingerprint
from panelur.simulation.process import Process

Model = PanelTest | MedianUnbiasedAR
# What is recorded of each panel, by statistic and kind: "value", "error", "refusal", a source of
# p-values, or "covers <alpha>".
_Records = Iterator[tuple[str, str, Any]]


@dataclass(frozen=True)
class Block:
    """Everything that determines some replications, and nothing that does not."""

    process: Process
    models: Mapping[str, tuple[type[Model], Mapping[str, Any]]]
    inference: str | None
    reps: int
    levels: tuple[float, ...]
    seed: int
    start: int
    size: int

    def run(self) -> dict[str, Array]:
        """Return arrays with a row per panel, named by JSON lists [model, statistic, kind]."""
        entropy = [self.seed, self.start, int(fingerprint(self.process)[:16], 16)]
        rng = np.random.default_rng(entropy)
        cells = (self.process.n_periods + self.process.burn) * self.process.n_units
        recorded: dict[str, list[Array]] = defaultdict(list)
        for size in batch_sizes(self.size, cells):
            panels, roots = self.process._draw(rng, size)
            for name, statistic, kind, values in self._apply(
                panels, roots, rng.integers(2**62, size=size)
            ):
                recorded[json.dumps([name, statistic, kind])].append(np.atleast_1d(values))
        return {key: np.concatenate(parts) for key, parts in recorded.items()}

    def _apply(
        self, panels: Array, roots: Array, seeds: Array
    ) -> Iterator[tuple[str, str, str, Any]]:
        drawing = self.inference in ("bootstrap", "simulation")
        pending = dict(self.models)
        for i, y in enumerate(panels):
            if not pending:
                return
            panel, draws = Panel.from_data(y), _Draws(str(self.inference), self.reps, int(seeds[i]))
            for name, (kind, options) in list(pending.items()):
                try:
                    model = kind(panel, **options)
                except PanelError as error:
                    yield name, "", "refusal", str(error)
                    continue
                alone = drawing or model._adapts or is_ragged(panels)
                if isinstance(model, MedianUnbiasedAR) and self.inference:
                    alone = True
                # A model that takes nothing from its own data serves the rest of the batch too.
                data, truth = (
                    (model.panel.values[None].copy(), roots[i : i + 1])
                    if alone
                    else (panels[i:].copy(order="K"), roots[i:])
                )
                if not alone:
                    del pending[name]
                if isinstance(model, PanelTest):
                    records = _test_records(model, data, draws if drawing else None)
                else:
                    records = self._estimator_records(model, data, truth, int(seeds[i]))
                yield from ((name, *record) for record in records)

    def _estimator_records(
        self, model: MedianUnbiasedAR, data: Array, roots: Array, seed: int
    ) -> _Records:
        estimates = model.compute(data)["rho"].reshape(len(data), -1)
        truth = roots if estimates.shape == roots.shape else roots.mean(axis=-1, keepdims=True)
        yield "rho", "error", estimates - truth
        if self.inference:
            res = model.fit(self.inference, self.reps, seed, progress=False)
            for alpha in self.levels:
                lower, upper = res.conf_int(alpha).to_numpy().T
                covers = np.where(np.isnan(lower), np.nan, (lower <= truth) & (truth <= upper))
                yield "rho", f"covers {alpha}", covers.mean(axis=-1)


class _Draws:
    """The null draws for one panel, made once for all the tests that can share them."""

    def __init__(self, inference: str, reps: int, seed: int) -> None:
        self.inference, self.reps, self.seed = inference, reps, seed
        self._kept: dict[Hashable, Array] = {}

    def batches(self, test: PanelTest) -> Iterator[Array]:
        key = test._null_key
        if key not in self._kept:
            null, rng = test._null(self.inference), np.random.default_rng(self.seed)
            sizes = batch_sizes(self.reps, test.panel.values.size)
            if key is None or len(sizes) > 1:
                yield from (null.panels(null.noise(rng, size)) for size in sizes)
                return
            self._kept[key] = null.panels(null.noise(rng, self.reps))
        yield self._kept[key]


def _test_records(test: PanelTest, data: Array, draws: _Draws | None) -> _Records:
    if draws is None:
        computed = [test._compute(data)]
    else:  # the data ride with the first batch, which halves the calls
        batches = draws.batches(test)
        first = np.concatenate([data.swapaxes(0, 1), next(batches).swapaxes(0, 1)], axis=1)
        computed = [test._compute(first.swapaxes(0, 1)), *map(test._compute, batches)]
    for name in test._names:
        tail, law = test.statistics[name].tail, test._law(name)
        values = np.concatenate([part[name] for part in computed])
        values, drawn = values[: len(data)], values[len(data) :]
        yield name, "value", values
        if isinstance(law, CriticalValues):  # the smallest tabulated level that rejects
            beyond = pvalues.extremeness(values[:, None], tail) > pvalues.extremeness(
                np.array(law.points), tail
            )
            smallest = np.where(beyond, list(pvalues.LEVELS.values()), 1.0).min(axis=1)
            yield name, "tabulated", np.where(np.isnan(values), np.nan, smallest)
        elif law is not None:
            yield name, "asymptotic", pvalues.tail_area(values, law, tail)
        if draws is not None and np.isfinite(values[0]):
            yield name, draws.inference, pvalues.from_draws(values[0], drawn, tail)[0]
