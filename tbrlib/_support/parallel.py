"""Run independent tasks through joblib, on this machine or on a Dask cluster."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from functools import cache
from typing import Any, TypeVar

from .errors import TrialError

Item = TypeVar("Item")
Result = TypeVar("Result")

_CONNECT_SECONDS = 10


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _run(function: Callable[[Item], Result], items: Sequence[Item]) -> list[tuple[Item, Result]]:
    # One BLAS thread keeps the order of sums, and so the last digit, the same on every back end.
    with _thread_pools().limit(limits=1):
        return [(item, function(item)) for item in items]


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise TrialError("A scheduler needs Dask. Install it with: pip install distributed") from None
    try:
        return Client(scheduler, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise TrialError(f"No Dask scheduler answers at {scheduler!r}: {error}") from None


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
    from joblib import Parallel, delayed, parallel_config
    from tqdm import tqdm

    if isinstance(jobs, bool) or not isinstance(jobs, int) or jobs == 0 or jobs < -1:
        raise TrialError(f"`jobs` must be a positive whole number, or -1 for every core, not {jobs!r}.")
    tasks = (delayed(_run)(function, items[start : start + chunk]) for start in range(0, len(items), chunk))
    with ExitStack() as stack:
        if scheduler is not None:
            stack.enter_context(_connect(scheduler))
            stack.enter_context(parallel_config(backend="dask"))
        bar = stack.enter_context(tqdm(total=len(items), desc=label, file=sys.stderr, disable=not progress))
        pool = Parallel(
            n_jobs=jobs if scheduler is None else -1,
            return_as="generator_unordered",
            batch_size=1,
            prefer="threads" if threads else None,
        )
        for finished in pool(tasks):
            yield from finished
            bar.update(len(finished))
