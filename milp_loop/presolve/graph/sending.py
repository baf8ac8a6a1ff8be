"""One message along one edge: for each time of the receiver, the least offer plus edge cost."""

from typing import NamedTuple, Self

import numpy as np

from milp_loop.base.arrays import Floats, Ints
from milp_loop.presolve.compiled import NEVER, inner
from milp_loop.presolve.graph.rules import FORBIDDEN, Rules, longest_gap
from milp_loop.presolve.lanes import FEW, counting, few, lesser, load_few, store_few

_NARROW_BAND = 64  # of so few gaps, trying them all with vector instructions is faster
_NARROW_FREE_BAND = 16  # the same for gaps that cost nothing
_BEYOND = 1e15  # the most that a slot has past its window: far below NEVER, which masks it
_PARALLEL = 1e-200  # stands for a difference of 0 between two slopes

_RATE, _AT, _SPARE = range(1, 4)  # the rows of `Scratch.reals`, after that of the offer


class Scratch(NamedTuple):
    """One thread's memory for `send`. Each row has room before `zero` and after a window."""

    reals: Floats  # row `r` begins at `zero + r * stride`
    wholes: Ints
    zero: int
    stride: int

    @classmethod
    def of(cls, widest: int) -> Self:
        zero = (widest // FEW + 2) * FEW
        reals = np.zeros(3 * zero * (_SPARE + 1))
        return cls(reals, np.empty((3, widest), np.int64), zero, 3 * zero)


class Ends(NamedTuple):
    """The windows of an edge's sender and receiver."""

    forwards: bool  # the sender is the tail
    tail_time: int  # the first of its window
    head_time: int
    offered: int  # the number of the sender's times
    wanted: int


@inner
def send(rules: Rules, number: int, ends: Ends, scratch: Scratch, messages: Floats) -> None:
    """The offer is in the scratch's first row. The message goes into the edge's slot."""
    edge, reals = rules.edges[number], scratch.reals
    offered, wanted, slot = ends.offered, ends.wanted, edge["slot"]
    offer = scratch.zero
    rate, at = offer + _RATE * scratch.stride, offer + _AT * scratch.stride
    first_gap = ends.head_time + edge["shift"] - ends.tail_time

    # The sender's k-th time may go with the receiver's times from `k + low` to `k + high`.
    # The windows are tight, so low <= 0 <= high.
    low, high = edge["shortest"] - first_gap, edge["longest"] - first_gap
    if not ends.forwards:
        low, high = -high, -low
    low, high = max(low, 1 - offered), min(high, wanted - 1)
    band = min(high - low + 1, offered)

    if not edge["headway"]:
        wide = band > _NARROW_FREE_BAND
        for i in range(offer - (high if wide else 0) - FEW, offer - FEW, FEW):
            store_few(reals, i, few(NEVER))
        store_few(reals, offer - FEW, few(NEVER))
        for i in range(offer + offered, offer + (wanted - low if wide else offered) + FEW, FEW):
            store_few(reals, i, few(NEVER))
        if wide:
            _least_in_windows(reals[offer - high :], high - low + 1, messages[slot : slot + wanted])
            return
        for j in range(0, wanted, FEW):
            best = few(_BEYOND)
            for k in range(max(j - high, 1 - FEW), min(j - low + 1, offered)):
                best = lesser(best, load_few(reals, offer + k))
            store_few(messages, slot + j, best)
        return

    # The tail's i-th and the head's j-th time cost a term in i, a term in j, and -slope[i] * j.
    # Those of the sender become lines `offer - rate * at`, and the receiver's go into the slot.
    curvature, column = edge["curvature"], edge["column"] + ends.tail_time
    tails, heads = (offered, wanted) if ends.forwards else (wanted, offered)
    for i in range(0, tails, FEW):
        gap = (counting() + i) * -1.0 + first_gap
        surplus = load_few(rules.surplus, column + i)
        term, slope = gap * (gap * curvature - surplus), surplus - gap * (2 * curvature)
        if ends.forwards:
            store_few(reals, offer + i, load_few(reals, offer + i) + term)
        else:
            store_few(messages, slot + i, term)
        store_few(reals, (rate if ends.forwards else at) + i, slope)
    for j in range(0, heads, FEW):
        steps = counting() + j
        term = steps * steps * curvature
        if ends.forwards:
            store_few(messages, slot + j, term)
        else:
            store_few(reals, offer + j, load_few(reals, offer + j) + term)
        store_few(reals, (at if ends.forwards else rate) + j, steps)

    if band <= _NARROW_BAND and not len(rules.reach):
        store_few(reals, offer - FEW, few(NEVER))
        store_few(reals, offer + offered, few(NEVER))
        for j in range(0, wanted, FEW):
            best, where = few(_BEYOND), load_few(reals, at + j)
            for k in range(max(j - high, 1 - FEW), min(j - low + 1, offered)):
                best = lesser(best, load_few(reals, offer + k) - load_few(reals, rate + k) * where)
            store_few(messages, slot + j, load_few(messages, slot + j) + best)
        return

    opens, closes = scratch.wholes[0], scratch.wholes[1]
    for k in range(offered):
        opens[k], closes[k] = k + low, min(k + high, wanted - 1)
    j = 0
    for k in range(offered if len(rules.reach) else 0):
        if ends.forwards:
            longest = longest_gap(rules, number, ends.tail_time + k)
            closes[k] = min(closes[k], k + longest - first_gap)
        else:
            while j + longest_gap(rules, number, ends.tail_time + j) < first_gap + k:
                j += 1
            opens[k] = j
    lines, totals = reals[offer : offer + offered], messages[slot : slot + wanted]
    spare = reals[offer + _SPARE * scratch.stride :]
    _add_lowest_line(
        lines, reals[rate:], opens, closes, reals[at:], totals, scratch.wholes[2], spare
    )


@inner
def _least_in_windows(padded: Floats, width: int, least: Floats) -> None:
    """The least of each `width` neighbours. Each pass over `padded` triples what it covers."""
    covered = 1
    while 3 * covered < width:
        for i in range(np.uint64(len(least) + width - 3 * covered)):
            step = np.uint64(covered)
            padded[i] = min(padded[i], padded[i + step], padded[i + step + step])
        covered *= 3
    middle, last = np.uint64(min(covered, width - covered)), np.uint64(width - covered)
    for j in range(np.uint64(len(least))):
        least[j] = min(padded[j], padded[j + middle], padded[j + last])


@inner
def _add_lowest_line(
    offer: Floats,
    rate: Floats,
    opens: Ints,
    closes: Ints,
    at: Floats,
    totals: Floats,
    queue: Ints,
    takeover: Floats,
) -> None:
    """Add to `totals[j]` the least `offer[k] - rate[k] * at[j]` with `opens[k] <= j <= closes[k]`.

    None of `rate`, `at`, `opens` and `closes` ever falls. So once a line is below an earlier one it
    stays so, and a queue of the lines that may yet be lowest does the work in linear time.
    """
    for j in range(1, len(totals)):  # While nobody arrives it is level, give or take rounding.
        at[j] = max(at[j], at[j - 1])
    front = back = k = np.uint64(0)
    one = np.uint64(1)
    for j in range(len(totals)):
        while k < np.uint64(len(offer)) and opens[k] <= j:
            beyond = -NEVER
            while back > front:
                last = np.uint64(queue[back - one])
                crossing = (offer[k] - offer[last]) / max(rate[k] - rate[last], _PARALLEL)
                beyond = min(crossing, at[np.uint64(closes[last])])
                if beyond >= takeover[back - one]:
                    break
                back -= one
            queue[back], takeover[back] = k, beyond
            back += one
            k += one
        while front < back and (
            closes[np.uint64(queue[front])] < j
            or (front + one < back and at[j] > takeover[front + one])
        ):
            front += one
        if front < back:
            lowest = np.uint64(queue[front])
            totals[j] += offer[lowest] - rate[lowest] * at[j]
        else:
            totals[j] = FORBIDDEN
