"""A cache of machine code that is never stale, and never a reason to fail.

Numba's own cache watches only the file of the cached function, though the machine code also holds
the functions that it calls and the constants that it names. It survives `pip install`, too.
"""

import hashlib
import inspect
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted


def cached(function: Callable[..., object], **options: object) -> Any:
    """`numba.njit`, with the best cache that this release of Numba and this machine allow."""
    compiled = numba.njit(**options)(function)
    try:
        source = fingerprint(sys.modules[function.__module__])
    except (OSError, TypeError):  # no source to read
        return compiled
    with suppress(ImportError, AttributeError, TypeError, RuntimeError, OSError):
        from milp_loop.presolve.sealed import seal_cache

        seal_cache(compiled, source)
        return compiled

    # Numba's public cache cannot go stale either, in a folder that is named after the source.
    usual = numba.config.CACHE_DIR
    folder = Path(usual) if usual else Path(inspect.getfile(function)).with_name("__pycache__")
    try:
        (folder := folder / source.hex()[:16]).mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()  # or else Numba would choose another folder
        numba.config.CACHE_DIR = str(folder)
        return numba.njit(cache=True, **options)(function)
    except (RuntimeError, OSError):  # nowhere to write
        return compiled
    finally:
        numba.config.CACHE_DIR = usual


def reached_modules(start: ModuleType) -> list[ModuleType]:
    """The module, and each that it draws on for compiled functions or for any of the presolve."""
    reached = [start]
    for module in reached:
        homes = _draws_on(module, len(vars(module)))
        reached += [home for home in homes if home not in reached]
    return reached


def fingerprint(start: ModuleType) -> bytes:
    """A hash of the source that a module's kernels can reach, and of the constants in its reach."""
    digest = hashlib.sha256()
    for module in reached_modules(start):
        digest.update(Path(inspect.getfile(module)).read_bytes())
        values = list(_globals(module).values())
        for value in values.copy():
            if inspect.ismodule(value) and _project(value) == _project(module):
                values += _globals(value).values()
        digest.update(repr([frozen for frozen in map(_as_frozen, values) if frozen]).encode())
    return digest.digest()


@cache
def _draws_on(module: ModuleType, _names: int) -> list[ModuleType]:
    """A module that is being imported gains names, and is then looked through again."""
    homes: dict[ModuleType, None] = {}
    for value in _globals(module).values():
        home = inspect.getmodule(value) if inspect.ismodule(value) or callable(value) else None
        if home is None or home is module or home in homes:
            continue
        if home.__name__.startswith(f"{__package__}.") or _brings_compiled(value):
            homes[home] = None
    return list(homes)


def _brings_compiled(value: object) -> bool:
    brought = vars(value).copy().values() if inspect.ismodule(value) else [value]
    return any(map(is_jitted, brought))


def _globals(module: ModuleType) -> dict[str, object]:
    return {name: value for name, value in vars(module).copy().items() if name[:2] != "__"}


def _project(module: ModuleType) -> str:
    return module.__name__.partition(".")[0]


def _as_frozen(value: object) -> str:
    """A global in words, if it is of a kind that Numba copies into machine code."""
    if isinstance(value, np.ndarray):
        return f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
    if isinstance(value, tuple):
        return repr([_as_frozen(item) for item in value])
    if isinstance(value, type) and issubclass(value, tuple | np.generic):
        return f"{value.__name__}{getattr(value, '_fields', '')}"
    return repr(value) if isinstance(value, int | float | str | np.generic | np.dtype) else ""
