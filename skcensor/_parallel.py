"""Spread chunks of simulation over joblib's workers, with seeds that ignore the workers."""

import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs

Result = TypeVar("Result")

# Work that ends sooner than this, in seconds, shows no bar.
_QUIET_SECONDS = 2.0


def chunk_sizes(total: int, largest: int) -> list[int]:
    """Split `total` into whole chunks and a remainder."""
    whole, rest = divmod(total, largest)
    return [largest] * whole + [rest] * (rest > 0)


def draw_entropy(rng: np.random.Generator) -> tuple[int, ...]:
    """Draw the root from which `chunk_generator` derives every chunk's stream."""
    return tuple(rng.integers(2**63, size=2).tolist())


def chunk_generator(entropy: tuple[int, ...], *key: int) -> np.random.Generator:
    """Return the stream of the chunk named by `key`."""
    return np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=key))


def run_chunks(
    function: Callable[..., Result],
    tasks: Sequence[tuple[Any, ...]],
    sizes: Sequence[int],
    *,
    n_jobs: int | None,
    progress: bool | str,
    description: str,
    unit: str = "tests",
) -> Iterator[Result]:
    """Yield function(*task) in the order of the tasks. The bar counts their `sizes`."""
    results = _results(function, tasks, n_jobs)
    if not (_is_watched() if progress == "auto" else progress):
        yield from results
        return
    from tqdm.auto import tqdm

    delay = _QUIET_SECONDS if progress == "auto" else 0
    with tqdm(total=sum(sizes), desc=description, unit=f" {unit}", delay=delay) as bar:
        for result, size in zip(results, sizes, strict=True):
            bar.update(size)
            yield result


def _results(
    function: Callable[..., Result], tasks: Sequence[tuple[Any, ...]], n_jobs: int | None
) -> Iterator[Result]:
    if n_jobs == 1:
        # Dask's back end ignores n_jobs, and would send out even the bootstraps inside a study.
        yield from (function(*task) for task in tasks)
        return
    try:
        parallel = Parallel(n_jobs=n_jobs, return_as="generator")
    except ValueError:
        # This back end cannot stream, so rounds keep memory bounded and the bar moving.
        per_round = 4 * effective_n_jobs(n_jobs)
        with Parallel(n_jobs=n_jobs) as parallel:
            for first in range(0, len(tasks), per_round):
                yield from parallel(delayed(function)(*t) for t in tasks[first : first + per_round])
    else:
        yield from parallel(delayed(function)(*task) for task in tasks)


def _is_watched() -> bool:
    """Tell a terminal or a notebook from a log."""
    ipython = sys.modules.get("IPython")
    if ipython is not None and hasattr(ipython.get_ipython(), "kernel"):
        return True
    return bool(getattr(sys.stderr, "isatty", bool)())
