"""A node for each departure, and an edge for each gap between two that has a limit or a cost.

A gap is `time[head] + shift - time[tail]`. A headway of that length costs

    gap * (curvature * gap - surplus[column + time[tail]])

and `surplus + 2 * curvature * time` never falls, since it counts the people who have arrived.
"""

from typing import NamedTuple

import numpy as np

from milp_loop.base.arrays import Floats, Ints
from milp_loop.presolve.compiled import inner, kernel

# Stands for the cost of a time that breaks a rule. Any value would give a valid bound.
FORBIDDEN = 1e3

EDGE = np.dtype(
    [
        ("tail", np.int64),
        ("head", np.int64),
        ("shift", np.int64),
        ("shortest", np.int64),
        ("longest", np.int64),
        ("curvature", np.float64),
        ("column", np.int64),
        ("slot", np.int64),  # where its message begins; -1 if it needs none
        ("headway", np.bool_),  # other gaps cost nothing
    ],
    align=True,
)


class Rules(NamedTuple):
    """The limits and the costs of the gaps."""

    edges: np.ndarray
    surplus: Floats  # with `FEW` places to spare at its end, into which lanes may reach
    reach: Ints  # the longest headway under a platform limit, read like `surplus`; else empty


@inner
def longest_gap(rules: Rules, number: int, tail_time: int) -> int:
    edge = rules.edges[number]
    if edge["headway"] and len(rules.reach):
        return int(min(edge["longest"], rules.reach[edge["column"] + tail_time]))
    return int(edge["longest"])


@inner
def gap_cost(rules: Rules, number: int, tail_time: int, head_time: int) -> float:
    edge = rules.edges[number]
    gap = head_time + edge["shift"] - tail_time
    if gap < edge["shortest"] or gap > longest_gap(rules, number, tail_time):
        return FORBIDDEN
    if not edge["headway"]:
        return 0.0
    return float(gap * (edge["curvature"] * gap - rules.surplus[edge["column"] + tail_time]))


@kernel
def tighten(rules: Rules, earliest: Ints, latest: Ints) -> bool:
    """Shrink windows to the earliest and the latest timetable in them; False if there is none.

    Those two exist, since a later time at one end of an edge never calls for an earlier time at
    the other.
    """
    count = len(rules.edges)
    changed = backwards = True
    while changed:
        changed = False
        backwards = not backwards
        for k in range(count):
            number = count - 1 - k if backwards else k
            edge = rules.edges[number]
            tail, head, shift = edge["tail"], edge["head"], edge["shift"]
            before = latest[tail] - earliest[tail] + latest[head] - earliest[head]
            earliest[head] = max(earliest[head], earliest[tail] + edge["shortest"] - shift)
            latest[tail] = min(latest[tail], latest[head] + shift - edge["shortest"])
            while earliest[tail] <= latest[tail] and (
                earliest[tail] + longest_gap(rules, number, earliest[tail]) < earliest[head] + shift
            ):
                earliest[tail] += 1
            if earliest[tail] > latest[tail]:
                return False
            reachable = latest[tail] + longest_gap(rules, number, latest[tail]) - shift
            latest[head] = min(latest[head], reachable)
            if earliest[head] > latest[head]:
                return False
            changed |= latest[tail] - earliest[tail] + latest[head] - earliest[head] < before
    return True
