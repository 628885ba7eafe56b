"""Running a study's blocks on workers, and taking those from its file that still hold."""

import os
from collections.abc import Mapping
from contextlib import nullcontext
from typing import Any, NamedTuple

import numpy as np

from panelur.inference.progress import expect, progress_bar
from panelur.inference.workers import run_jobs
from panelur.simulation.replications import Block
from panelur.simulation.store import Arrays, Finished, open_store


class _Job(NamedTuple):
    key: str
    block: Block
    to_be_saved: bool
    stored_probe: Arrays | None


def run_blocks(
    blocks: Mapping[str, Block],
    descriptions: Mapping[str, Mapping[str, Any]],
    path: str | os.PathLike[str] | None,
    n_jobs: int | None,
    progress: bool | None,
) -> dict[str, Arrays]:
    """Return each block's arrays. Only this process writes, as each block arrives."""
    total = sum(block.size for block in blocks.values())
    with (
        nullcontext() if path is None else open_store(path) as store,
        progress_bar("study", progress, "panel"),
    ):
        advance = expect(total)
        stored = {key: found for key in blocks if store and (found := store.load(key))}
        jobs = [
            _Job(key, block, store is not None, stored[key].probe if key in stored else None)
            for key, block in blocks.items()
        ]
        done = {}
        for key, finished in run_jobs(_run, jobs, n_jobs, ordered=False):
            if store and finished:
                store.save(key, finished, descriptions[key])
            done[key] = (finished or stored[key]).arrays
            advance(blocks[key].size)
    return done


def _run(job: _Job) -> tuple[str, Finished | None]:
    """Run a block, or return None for it if what is stored can be used."""
    probe = job.block.probe() if job.to_be_saved else {}
    if job.stored_probe is not None and _agree(probe, job.stored_probe):
        return job.key, None
    return job.key, Finished(job.block.run(), probe)


def _agree(new: Arrays, old: Arrays) -> bool:
    """Compare to the last digit. Where another machine rounds otherwise, recomputing is safe."""
    return new.keys() == old.keys() and all(
        np.array_equal(new[name], old[name], equal_nan=new[name].dtype.kind == "f") for name in new
    )
