"""Run independent tasks, on this machine through joblib, or on a Dask cluster."""

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any, TypeVar

from .errors import TrialError

Item = TypeVar("Item")
Result = TypeVar("Result")

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 30
_QUEUED = 8
"""Tasks handed to a cluster at a time, for each of its threads."""


def _run(function: Callable[[Item], Result], items: Sequence[Item]) -> list[tuple[Item, Result]]:
    from threadpoolctl import threadpool_limits

    # One BLAS thread keeps the order of sums, and so the last digit, the same on every back end.
    with threadpool_limits(limits=1):
        return [(item, function(item)) for item in items]


@contextmanager
def _children_ignoring_ctrl_c() -> Iterator[None]:
    """A terminal sends Ctrl-C to the workers too, and each would print a traceback. joblib stops them anyway."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise TrialError("A scheduler needs Dask. Install it with: pip install distributed") from None
    try:
        return Client(scheduler, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise TrialError(f"No Dask scheduler answers at {scheduler!r}: {error}") from None


def _on_cluster(function: Callable[[Item], Result], chunks: Sequence[Item], scheduler: str) -> Iterator[Result]:
    """Dask's own futures, since joblib keeps the work at home when a cluster has a single thread."""
    with _connect(scheduler) as client:
        from distributed import KilledWorker

        waiting = iter(chunks)
        pending: set[Any] = set()
        staffed = time.monotonic()
        while True:
            if threads := sum(client.nthreads().values()):
                staffed = time.monotonic()
            elif time.monotonic() - staffed > _WORKER_SECONDS:
                raise TrialError(
                    f"The Dask scheduler at {scheduler!r} has had no workers for {_WORKER_SECONDS:g} seconds. "
                    f"Start one where tbrlib is installed, as in: dask worker {scheduler}"
                )
            # Tasks that wait are what makes an adaptive cluster start workers.
            room = max(0, _QUEUED * max(threads, 1) - len(pending))
            pending |= {client.submit(function, chunk, pure=False) for chunk in islice(waiting, room)}
            if not pending:
                return
            for future in _finished(pending):
                try:
                    yield future.result(timeout=_WORKER_SECONDS)
                except TimeoutError:
                    continue  # Its worker was lost with the result, and Dask computes it again.
                except (ModuleNotFoundError, KilledWorker) as error:
                    raise TrialError(
                        f"The Dask workers cannot run the task ({error}). "
                        "Check that each has this version of tbrlib, and enough memory."
                    ) from error
                pending.remove(future)


def _finished(futures: set[Any]) -> set[Any]:
    from distributed import wait

    try:
        return set(wait(futures, timeout=1, return_when="FIRST_COMPLETED").done)
    except TimeoutError:
        return set()


def in_parallel(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    label: str,
    chunk: int = 10,
    progress: bool = True,
    threads: bool = False,
) -> Iterator[tuple[Item, Result]]:
    """Yield each item with its result as it finishes, in any order. `jobs=-1` uses every core."""
    from joblib import Parallel, delayed
    from tqdm import tqdm

    if isinstance(jobs, bool) or not isinstance(jobs, int) or jobs == 0 or jobs < -1:
        raise TrialError(f"`jobs` must be a positive whole number, or -1 for every core, not {jobs!r}.")
    chunks = [items[start : start + chunk] for start in range(0, len(items), chunk)]
    with tqdm(total=len(items), desc=label, file=sys.stderr, disable=not progress) as bar:
        if scheduler is None:
            pool = Parallel(jobs, return_as="generator_unordered", batch_size=1, prefer="threads" if threads else None)
            with _children_ignoring_ctrl_c():
                results = pool(delayed(_run)(function, part) for part in chunks)
        else:
            results = _on_cluster(partial(_run, function), chunks, scheduler)
        for finished in results:
            yield from finished
            bar.update(len(finished))
