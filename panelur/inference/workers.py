"""Running jobs on joblib workers, with a progress bar."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import numpy as np

from panelur.errors import PanelError, check_flag, check_int

Job = TypeVar("Job")
Done = TypeVar("Done")

QUIET_SECONDS = 2.0


def check_workers(n_jobs: object, progress: object) -> tuple[int, bool | None]:
    """Return valid `n_jobs` and `progress` options."""
    if n_jobs == 0 or not isinstance(n_jobs, int | np.integer):
        raise PanelError(f"n_jobs={n_jobs!r} is not valid. Use a number of workers, or -1 for all.")
    shown = None if progress is None else check_flag("progress", progress)
    return check_int("n_jobs", n_jobs, -1024, 1024), shown


def run_jobs(
    work: Callable[[Job], Done], jobs: Iterable[Job], n_jobs: int | None, ordered: bool = True
) -> Iterator[Done]:
    """Yield the result of each job, taking jobs only as they are needed."""
    if n_jobs == 1:
        return (_single_threaded(work, job) for job in jobs)
    from joblib import Parallel, delayed

    calls = (delayed(_single_threaded)(work, job) for job in jobs)
    order = "generator" if ordered else "generator_unordered"
    done: Iterator[Done] = Parallel(n_jobs=n_jobs, return_as=order, max_nbytes=None)(calls)
    return done


def _single_threaded(work: Callable[[Job], Done], job: Job) -> Done:
    """BLAS threads slow small matrices down, and would make rounding depend on `n_jobs`."""
    _keep_freed_memory()
    with _thread_pools().limit(limits=1), np.errstate(all="ignore"):
        return work(job)


@cache
def _keep_freed_memory() -> None:
    """
    Free one large block, untouched, so that glibc stops returning a batch's arrays to the system.

    It raises its thresholds to the largest block freed so far. Otherwise every temporary array is
    paged in afresh, which can take longer than the arithmetic. Elsewhere this does nothing.
    """
    np.empty(31 * 2**20, dtype=np.uint8)


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def progress_bar(
    total: int | None, label: str, unit: str, progress: bool | None
) -> Iterator[Callable[[int], object]]:
    """Yield a function that advances a bar; by default only long, watched work shows one."""
    watched = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
    if not (watched if progress is None else progress):
        yield lambda done: None
        return
    from tqdm import tqdm

    delay = 0.0 if progress else QUIET_SECONDS
    with tqdm(total=total, desc=label, unit=unit, delay=delay, leave=False) as bar:
        yield bar.update
