"""The name under which a job's results are kept. Whatever could change them changes it."""

import hashlib
import sys
from collections.abc import Iterator, Mapping
from functools import cache, partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType
from typing import Any

import numpy as np
import scipy
from scipy import stats

from skcensor._typing import Array
from skcensor.bayes._internal import resolve_prior
from skcensor.families import Family
from skcensor.likelihoods._internal import Likelihood
from skcensor.quantities._internal import evaluate_all
from skcensor.study._analyses import PosteriorAnalysis
from skcensor.study._request import Job

_PLAIN = (type(None), bool, int, float, complex, str, bytes, np.generic)
# Code from these is covered by their versions.
_VERSIONED = {"skcensor", "numpy", "scipy", *sys.stdlib_module_names} - {"__main__"}


def fingerprint(job: Job, entropy: tuple[int, ...]) -> str:
    """Digest the versions, the settings, users' code, and what that code gives at some points.

    The code shows an edit that matters only far from the points, and the points show a change in
    something that the code merely calls or looks up.
    """
    ours = sys.modules["skcensor"].__version__
    versions = (ours, _our_code(), np.__version__, scipy.__version__, sys.version_info[:2])
    with np.errstate(all="ignore"):
        probes = list(_probes(job))
    digest = hashlib.sha256()
    for text in _describe((versions, entropy, job.stream, job.source, job.analysis, probes), ()):
        digest.update(text.encode(errors="backslashreplace") + b"\0")
    return digest.hexdigest()[:40]


@cache
def _our_code() -> str:
    """Digest the package's source, which in a checkout changes while the version does not."""
    files = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def _probes(job: Job) -> Iterator[Any]:
    analysis, structure = job.analysis, job.analysis.structure
    sample = job.source.regroup(job.source.pilot(), structure)
    yield [vars(rows) for rows in sample]
    start = structure.starts(sample)[:, :1]
    spread = np.repeat([0.0, 0.1, 0.5, 2.0], 4)[:, None]
    steps = np.random.default_rng(0).standard_normal((len(start), len(spread), start.shape[2]))
    u: Array = start + spread * steps * structure.step_sizes(start)
    likelihood = Likelihood(structure, sample)
    yield start, likelihood.value(u), likelihood.derivatives(start[:, 0])
    yield evaluate_all(analysis.targets, structure.space.values(u))
    if isinstance(analysis, PosteriorAnalysis):
        yield resolve_prior(analysis.prior, structure, sample).log_density(u)


def _describe(item: Any, path: tuple[int, ...]) -> Iterator[str]:
    """Spell out an object in a way that is the same in every process."""
    if id(item) in path:
        return
    yield type(item).__qualname__
    if isinstance(item, _PLAIN):
        yield repr(item)
    elif isinstance(item, np.ndarray) and item.dtype != object:
        yield f"{item.dtype}{item.shape}{hashlib.sha256(item.tobytes()).hexdigest()}"
    else:
        for part in _parts(item):
            yield from _describe(part, (*path, id(item)))
        yield "end"


def _parts(item: Any) -> Any:
    match item:
        case Mapping():
            return item.items()
        case list() | tuple() | np.ndarray():
            return item
        case set() | frozenset():
            return sorted(map(repr, item))
        case CodeType():
            return item.co_code, item.co_consts, item.co_names, item.co_varnames
        case partial():
            return item.func, item.args, item.keywords
        case MethodType() | staticmethod() | classmethod():
            return [item.__func__]
        case FunctionType():
            return _parts_of_function(item)
        case type():
            own = [vars(base) for base in item.__mro__ if not _is_versioned(base.__module__)]
            return [{k: v for k, v in members.items() if _is_constant(v, k)} for members in own]
        case stats.rv_continuous():
            return type(item), item.name, item.a, item.b
    if isinstance(getattr(item, "dist", None), stats.rv_continuous) and hasattr(item, "kwds"):
        return item.dist, item.args, item.kwds
    is_ours = any(base.__module__.startswith("skcensor.") for base in type(item).__mro__)
    state = dict(sorted(getattr(item, "__dict__", {}).items()))
    if not is_ours or (isinstance(item, Family) and not _is_versioned(type(item).__module__)):
        state = {k: v for k, v in state.items() if _is_constant(v, k)}
    return type(item), state


def _parts_of_function(function: FunctionType) -> list[Any]:
    if hasattr(function, "__wrapped__") and _is_versioned(function.__globals__.get("__name__")):
        return [function.__wrapped__]
    if _is_versioned(function.__module__):
        return [function.__module__, function.__qualname__]
    used = [cell.cell_contents for cell in function.__closure__ or ()]
    used += [function.__globals__.get(name) for name in function.__code__.co_names]
    # Another module's functions lead on into whole libraries, so they are left to the probes.
    near = [
        value
        for value in used
        if _is_constant(value)
        and (not isinstance(value, FunctionType) or value.__module__ == function.__module__)
    ]
    return [function.__code__, function.__defaults__, function.__kwdefaults__, near]


def _is_constant(value: Any, name: str = "") -> bool:
    """Leave out lists, dicts and the like, in which users' code may keep caches and logs."""
    if name.startswith("__") and name != "__call__":
        return False
    return isinstance(value, (*_PLAIN, tuple, np.ndarray, FunctionType, staticmethod, classmethod))


def _is_versioned(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _VERSIONED
