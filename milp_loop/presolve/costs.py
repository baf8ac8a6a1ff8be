"""The waiting cost in the form that the presolve works with.

With `A(t)` the people who are ready by `t` and `rate` their mean rate of arrival, a headway `H`
that begins with a departure at `t` adds

    (access weight + rate / 2) * H**2 - surplus(t) * H

to the total wait, where `surplus(t)` is `A(t) - rate * t` less its mean over the period. Summed
over a period this is exactly the evaluator's total. Everything here is divided by the head count.
"""

import numpy as np

from milp_loop.base.arrays import Floats, Ints
from milp_loop.loop.problem import LIMIT_TOLERANCE, Problem
from milp_loop.search.proof import Proof

MAX_BYTES = 2 * 10**9
MAX_STEP = 10**9  # operations in a step that cannot be interrupted, about a second
MAX_PROOF_BYTES = 6 * 10**9  # the checker reads 8 GB, and one more round of work must fit


class TooLarge(Exception):
    """The method would need more memory, or longer for one step, than it allows itself."""


def require_memory(needed: float) -> None:
    if needed > MAX_BYTES:
        raise TooLarge(
            f"it would need {needed / 1e9:.1f} GB of memory; its limit is {MAX_BYTES / 1e9:g} GB"
        )


def require_room(proof: Proof | None) -> None:
    if proof is not None and proof.nbytes > MAX_PROOF_BYTES:
        raise TooLarge(
            f"its certificate has grown to {MAX_PROOF_BYTES / 1e9:g} GB, and a longer one could "
            "not be verified. Without a certificate it would go on"
        )


def transfer_curvature(problem: Problem, station: int, period: int) -> float:
    """`rate / 2`."""
    waiting = problem.waiting
    return float(waiting.groups[station].people.sum()) / period / 2 / waiting.people


def surplus(problem: Problem, station: int, period: int, times: Ints) -> Floats:
    groups = problem.waiting.folded_groups(period)[station]
    rate = groups.people.sum() / period
    mean = (groups.people * (period - groups.ready)).sum() / period - rate * period / 2
    times = times % period
    return np.asarray((groups.arrived_by(times) - rate * times - mean) / problem.waiting.people)


def reach(problem: Problem, station: int, period: int, times: Ints) -> Ints:
    """The longest headway that may begin at each time: Hmax, or less under a platform limit.

    `time + reach` never falls as the time rises.
    """
    longest = problem.instance.headway_limits[1]
    if problem.max_platform_load is None:
        return np.full(times.shape, longest)
    arrived = problem.arrivals_by_second(station)
    full = np.searchsorted(arrived, arrived[:-longest] + problem.tolerated_load, side="right")
    headways = (full - 1 - np.arange(len(full))).reshape(-1, period).min(axis=0)
    return np.asarray(np.minimum(headways, longest)[times % period])


def outbound_limit(problem: Problem) -> float:
    """The most outbound wait that the evaluator accepts; negative where there is no limit."""
    limit = problem.max_outbound_wait
    return -1.0 if limit is None else limit + LIMIT_TOLERANCE
