"""How the inner loops are compiled."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

# Stands for infinity, which fast floating-point arithmetic may assume away.
NEVER = 1e30
POSSIBLE = 1e20  # a cost is that of something possible if it is below this

F = TypeVar("F", bound=Callable[..., object])


def kernel(function: F) -> F:
    """Compile once and cache; run without the GIL, so that threads use all cores."""
    return cast(F, numba.njit(cache=True, nogil=True, fastmath=True, error_model="numpy")(function))
