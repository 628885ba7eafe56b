import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import panelur
from panelur import PanelError, PanelWarning
from panelur import simulation as sim
from panelur.simulation import Design, Process, Roots, grid, run_study
from panelur.simulation.replications import Block
from tests.base.test_subclassing import VarianceRatio


def mean_test(shift):
    """A z-test of the last differences, whose size and power have closed forms."""

    class MeanTest(panelur.PanelTest):
        statistics = {"z": panelur.Statistic("right", stats.norm())}
        vectorized = True

        def compute(self, y):
            return {"z": (y[..., -1, :] - y[..., -2, :]).sum(-1) / np.sqrt(y.shape[-1]) + shift}

    return MeanTest


def test_rates_equal_their_closed_forms():
    drifting = Process(4, 10, [lambda y, rng: y + 1, Roots(1)])
    designs = [Process(4, 10), Design(drifting, null=Process(4, 10))]
    table = run_study(designs, mean_test(0.5), inference="asymptotic", replications=4000)
    expected = stats.norm.sf(stats.norm.isf(0.05) - np.array([0.5, 2.5, 2]))
    assert table["measure"].tolist() == ["size", "power", "size_adjusted_power"]
    assert (np.abs(table["value"] - expected) < 3 * table["se"]).all()
    assert table["se"][0] == approx(np.sqrt(expected[0] * (1 - expected[0]) / 4000), rel=0.1)


def test_the_bootstrap_of_a_plain_subclass_is_exact_under_dependence():
    process = Process(5, 20, [sim.HeavyTails(3), sim.Factors(1), sim.VolatilityBreak(3), Roots(1)])
    (row,) = run_study(
        process, (VarianceRatio, {"lags": 0}), reps=19, replications=600
    ).itertuples()
    assert (row.measure, row.inference) == ("size", "bootstrap")
    assert abs(row.value - 0.05) < 3 * np.sqrt(0.05 * 0.95 / 600)


def test_estimators_get_bias_and_coverage():
    models = {name: (panelur.MedianUnbiasedAR, {"method": name}) for name in ("pols", "pemu")}
    process = Process(10, 50, [Roots(0.9)], burn=100)
    table = run_study(process, models, inference="asymptotic", alpha=0.1, replications=300)
    found = table.set_index(["model", "measure"])
    # The exact median of pols is 0.852771, and pemu's interval is exact here.
    for cell, truth in {
        ("pols", "median_bias"): -0.047229,
        ("pemu", "median_bias"): 0,
        ("pemu", "coverage"): 0.9,
    }.items():
        assert abs(found.loc[cell, "value"] - truth) < 3 * found.loc[cell, "se"]


@pytest.mark.parametrize(
    ("step", "lag", "expected"),
    [
        (sim.Correlated(0.6), 0, [[1, 0.6], [0.6, 1]]),
        (sim.Correlated([1, -0.4]), 0, [[1, -0.4], [-0.4, 1]]),
        (sim.Factors(1, [1, 2]), 0, [[2, 2], [2, 5]]),
        (sim.HeavyTails(10), 0, [[1.25, 0], [0, 1.25]]),
        (sim.VolatilityBreak(2), 0, [[2.5, 0], [0, 2.5]]),
        (sim.AR([0.5, 0]), 1, [[2 / 3, 0], [0, 0]]),
        (sim.MA(-0.3), 1, [[-0.3, 0], [0, -0.3]]),
        (Roots([0, -0.5]), 1, [[0, 0], [0, -2 / 3]]),
    ],
)
def test_steps_have_their_textbook_covariances(step, lag, expected):
    y = Process(2, 500, [step]).sample(0, size=200)
    found = np.einsum("bti,btj->ij", y[:, lag:], y[:, : 500 - lag]) / 1e5
    assert found == approx(np.array(expected), abs=0.06)


def test_ragged_spans_and_refusals():
    process = Process(6, 30, [sim.Ragged(0.3, 0.2), Roots(1)])
    with pytest.warns(PanelWarning, match="HarrisTzavalisTest refused 5 of 5"):
        table = run_study(
            process, [panelur.FisherTest, panelur.HarrisTzavalisTest], replications=5, reps=19
        )
    assert set(table["model"]) == {"FisherTest"}
    assert (table["replications"] == 5).all()


def study(**options):
    designs = grid(lambda root: Process(8, 30, [sim.Factors(1), Roots(root)]), root=[1, 0.9])
    models = [
        (panelur.BreitungTest, {"lags": 0}),
        (panelur.BreitungDasTest, {"n_factors": 1, "lags": 0}),
    ]
    return run_study(designs, models, reps=19, replications=300, **options)


@pytest.fixture(scope="module")
def uninterrupted():
    return study()


def saved_blocks(path):
    try:
        with closing(sqlite3.connect(f"file:{path}?mode=ro", uri=True)) as database:
            return database.execute("SELECT count(*) FROM blocks").fetchone()[0]
    except sqlite3.OperationalError:
        return 0


def test_a_killed_study_resumes_with_nothing_lost(uninterrupted, tmp_path, monkeypatch):
    path = tmp_path / "killed.study"
    code = f"from tests.simulation.test_study import study; study(path={str(path)!r})"
    with subprocess.Popen([sys.executable, "-c", code], cwd=Path(__file__).parents[2]) as child:
        while saved_blocks(path) < 2 and child.poll() is None:
            time.sleep(0.01)
        child.kill()
    ran, run = [], Block.run
    monkeypatch.setattr(Block, "run", lambda block: ran.append(block) or run(block))
    pd.testing.assert_frame_equal(study(path=path), uninterrupted, check_exact=True)
    assert 0 < len(ran) <= saved_blocks(path) - 2


def test_workers_give_the_same_figures(uninterrupted):
    pd.testing.assert_frame_equal(study(n_jobs=2), uninterrupted, check_exact=True)


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_figures(uninterrupted):
    from distributed import Client, LocalCluster

    local = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with (
        LocalCluster(**local) as cluster,
        Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        on_dask = study(n_jobs=-1)
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0
    pd.testing.assert_frame_equal(on_dask, uninterrupted, check_exact=True)


def test_a_file_never_serves_another_specification(tmp_path):
    def run(shift=0.0, n_units=4, **options):
        options |= {"inference": None, "replications": 50, "means": True}
        return run_study(Process(n_units, 10), mean_test(shift), **options)

    path = tmp_path / "one.study"
    for change in ({}, {}, {"shift": 1.0}, {"n_units": 5}, {"rng": 1}):
        assert run(path=path, **change).equals(run(**change))
    assert saved_blocks(path) == 4


def test_foreign_and_newer_files_are_left_alone(tmp_path):
    text, newer = tmp_path / "notes.txt", tmp_path / "newer.study"
    text.write_text("not a study " * 20)
    run_study(Process(4, 10), mean_test(0), inference=None, replications=5, path=newer)
    with closing(sqlite3.connect(newer)) as database:
        database.execute("PRAGMA user_version = 2")
    for path, message in ((text, "Cannot use"), (newer, "format 2")):
        before = path.read_bytes()
        with pytest.raises(PanelError, match=message):
            study(path=path)
        assert path.read_bytes() == before


def test_power_curves(uninterrupted):
    rows = uninterrupted.query("statistic == 'lambda' and inference == 'bootstrap'")
    line = sim.plot_power(rows, x="root").axes[0].lines[0]
    assert (
        line.get_xydata().tolist()
        == rows.sort_values("root")[["root", "value"]].to_numpy().tolist()
    )
