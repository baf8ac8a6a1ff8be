"""One round of work on one box: sweeps, a bound, narrower windows, and a split if it stalls."""

from dataclasses import dataclass, field, replace

import numpy as np

from milp_loop.base.arrays import Floats, Ints
from milp_loop.presolve.compiled import NEVER, lean_kernel
from milp_loop.presolve.lanes import Precision
from milp_loop.presolve.station.box import Box, Limits, rows_of, tighten
from milp_loop.presolve.station.chain import Chain
from milp_loop.presolve.station.descent import Found, best_legs, best_times
from milp_loop.presolve.station.passages import Passages, count_passages
from milp_loop.presolve.station.ring import Ring, Tables
from milp_loop.presolve.station.rungs import Visit
from milp_loop.presolve.station.sweeps import Stopped, Sweeper, favourites, least_outbound, trim

_FIRST_SWEEPS, _MOST_SWEEPS = 4, 12  # in a round. The first rounds are short, for an early bound
# A box stalls unless a round closes this share of its gap, or gains that share of the cutoff.
_OF_THE_GAP, _OF_THE_CUTOFF = 0.4, 0.0015
_OF_THE_CHAINS_GAP = 1.0
_SHARES = 2.0  # of its regrets that a rung hands on, over all points
_MOST_SHARE = 0.7
_TIMES_PART, _PASSAGES_PART = 0.1, 0.8  # of that share, where there are both
# What is handed on is cut off at a share of the gap, or of a wide gap in seconds if that is less.
_MOST_REGRET, _WIDE_GAP = 0.5, 3.0
_MOST_PASSAGE_REGRET, _WIDE_PASSAGE_GAP = 0.3, 1.0
_MOST_MOMENTUM = 0.9
_NARROW_GAP = 0.01  # seconds, below which single precision is too coarse
_MOST_PASSAGES, _MOST_PASSAGE_WORK = 15 * 10**6, 10**9  # in a box; and times the headways
_MOST_LENGTHS = 40  # of the mean leg, for passages to be worth their work
_ROUNDING_LOSS = 0.02  # of the gap, if every passage of a timetable were rounded by a whole grain
_PRICE_MARGIN, _PRICE_GROWTH = 1.5, 2.0
_FIRST_PRICE, _MOST_PRICE = 0.1, 100.0
_TIME_SCALE = (
    0.1  # a time weighs less by a factor of e for each such share of the gap that it costs
)
# A time is split before any leg if it spreads over so many seconds, and so many longest legs.
_WIDE, _WIDE_IN_LEGS = 50, 3


@dataclass(frozen=True)
class Outcome:
    left: list[Box] = field(default_factory=list)  # what is still open of the box
    work: int = 0
    found: Found | None = None  # from the times that the rungs like best


def work_on(ring: Ring, sweeper: Sweeper, box: Box, cutoff: float) -> Outcome:
    """Changes nothing that other boxes use, so that threads can work on several."""
    tables, windows = ring.tables, box.limits.windows
    if len(tables.outbound) and least_outbound(tables, windows) > tables.outbound_limit:
        return Outcome()
    if not np.diff(windows).any():
        return _single_timetable(sweeper, box)
    try:
        return _round(ring, sweeper, box, cutoff)
    except Stopped:
        return Outcome([box])


def _single_timetable(sweeper: Sweeper, box: Box) -> Outcome:
    if box.branch:
        box.branch.add_rungs(0.0, rows_of(box.limits), 0 * sweeper.messages.values)
    times = box.limits.windows[..., 0]
    return Outcome(found=Found.of(sweeper.tables, times[:, 0], np.diff(times[0])))


def _round(ring: Ring, sweeper: Sweeper, box: Box, cutoff: float) -> Outcome:
    tables, limits, messages = sweeper.tables, box.limits, sweeper.messages
    precision: Precision = np.float32 if cutoff - box.bound > _NARROW_GAP else np.float64
    ascend(sweeper, box, min(_FIRST_SWEEPS + box.sweeps, _MOST_SWEEPS), cutoff, precision)
    _coarsen(sweeper.passages, cutoff - box.bound)
    bound, regret = sweeper.assess(box.price, cutoff)
    if box.branch:
        passages = sweeper.passages
        finer = (passages.spans, passages.messages) if passages.in_use else None
        box.branch.add_rungs(box.price, rows_of(limits), messages.values, finer)
    work = (sweeper.sweeps + 3) * sweeper.work  # assessing is in double precision
    gap = cutoff - bound
    if gap <= 0:
        return Outcome(work=work)

    narrower = limits.copy()
    trim(narrower.windows, messages.base, regret, gap)
    found = _guess(sweeper, favourites(limits, messages.base, regret), box.price)
    if len(tables.following):
        bound, regret = _assess_chain(sweeper, box.price)
        if (gap := cutoff - bound) <= 0:
            return Outcome([], work, found)
        anchor = narrower.windows[:, :1].copy()
        trim(anchor, messages.base, regret, gap)
        narrower.windows[:, :1] = anchor
    if not tighten(tables, narrower):
        return Outcome([], work, found)
    better = replace(
        box,
        bound=max(bound, box.bound),
        last_gap=gap,
        limits=narrower,
        messages=messages,
        passages=sweeper.passages,
        sweeps=box.sweeps + sweeper.sweeps,
        price=_next_price(box.price, found, cutoff),
    )
    enough = min(_OF_THE_GAP * gap, _OF_THE_CUTOFF * cutoff)
    if len(tables.following):  # sweeps do not see which headway follows which, so they gain little
        enough = _OF_THE_CHAINS_GAP * gap
    if bound - box.bound > enough or not np.diff(narrower.windows).any():
        return Outcome([better], work, found)
    if not better.passages.in_use and _passages_pay(tables, narrower):
        return Outcome([replace(better, passages=Passages.blank(tables, *narrower))], work, found)
    return Outcome(split(ring, better, regret, gap), work, found)


def _passages_pay(tables: Tables, limits: Limits) -> bool:
    count = count_passages(tables, *limits)
    work = count * (tables.longest - tables.shortest + 1)
    few = count <= _MOST_PASSAGES and work <= _MOST_PASSAGE_WORK
    return few and bool(0 < np.diff(limits.legs).mean() < _MOST_LENGTHS)


def _coarsen(passages: Passages, gap: float) -> None:
    """Round their messages to few digits, which keeps a certificate small."""
    if passages.in_use:
        grain = _ROUNDING_LOSS * min(gap, _WIDE_PASSAGE_GAP) / passages.start.size
        scale = np.float32(2.0 ** -np.floor(np.log2(max(grain, 1e-10))))
        passages.messages[:] = np.rint(passages.messages * scale) / scale


def _assess_chain(sweeper: Sweeper, price: float) -> tuple[float, Floats]:
    """As `Sweeper.assess`, with rungs that agree at the anchor and whose headways keep the pattern.

    It tells only the anchor's times apart. Other windows get regrets that invite no split.
    """
    tables, anchor, base = sweeper.tables, sweeper.limits.windows[:, 0], sweeper.messages.base
    least = Chain(tables, anchor[:, 0], sweeper.costs_by_state(price)).least_by_time()
    bound = float(least.min(axis=1).max())
    regret = np.full(len(sweeper.messages.values), NEVER)
    regret[base[:, :-1] + sweeper.limits.windows[..., 0]] = 0.0
    for train, (earliest, latest) in enumerate(anchor.tolist()):
        times = slice(base[train, 0] + earliest, base[train, 0] + latest + 1)
        regret[times] = least[train, : latest - earliest + 1] - bound
    return bound - price * tables.outbound_limit, regret


def ascend(sweeper: Sweeper, box: Box, count: int, cutoff: float, precision: Precision) -> None:
    """Sweep there and back, `count` sweeps at most."""
    share = min(_SHARES / (len(box.limits.legs) + 1), _MOST_SHARE)
    # If the steps shrank at once with a better incumbent, nothing would check the momentum.
    passage_share, gap = 0.0, max(cutoff - box.bound, box.last_gap / 2)
    most = _MOST_REGRET * min(gap, _WIDE_GAP) + _NARROW_GAP
    if sweeper.passages.in_use:
        share, passage_share = _TIMES_PART * share, _PASSAGES_PART * share
        most = _MOST_PASSAGE_REGRET * min(gap, _WIDE_PASSAGE_GAP) + _NARROW_GAP / 10
    for sweep in range(count):
        forwards = sweep % 2 == 0
        done = box.sweeps + sweep
        if forwards:
            sweeper.push_on(min(done / (done + 3), _MOST_MOMENTUM))
        how = Visit(forwards, sweep // 2 % 2 == 0, box.price, share, passage_share, most)
        if sweeper.sweep(how, precision) >= cutoff and not forwards:
            break


def _guess(sweeper: Sweeper, times: Ints, price: float) -> Found:
    """A timetable from the times that the rungs like best."""
    tables, limits = sweeper.tables, sweeper.limits
    legs = best_legs(tables, limits, times, price)
    # A second step pays if the next price depends on it, or if only a pattern is left to fit.
    if len(tables.outbound) or (len(tables.following) and not np.diff(limits.legs).any()):
        times = best_times(tables, limits, legs, price)
    return Found.of(tables, times, legs)


def _next_price(price: float, found: Found, cutoff: float) -> float:
    """Any price from 0 up gives a valid bound, but none above a timetable's cost at that price.

    So the price changes only if it leaves the timetable found below the cutoff.
    """
    if not found.excess or found.wait + price * found.excess >= cutoff:
        return price
    just_enough = (cutoff - found.wait) / found.excess
    if found.excess < 0:
        return max(just_enough / _PRICE_MARGIN, 0.0)
    return min(just_enough * _PRICE_MARGIN, price * _PRICE_GROWTH + _FIRST_PRICE, _MOST_PRICE)


def split(ring: Ring, box: Box, regret: Floats, gap: float) -> list[Box]:
    """Cut a box where its rungs are least sure. Returns the halves that hold a timetable.

    That is a time whose likely values lie far apart, or else a long leg between busy points: the
    rungs are seldom sure of any leg.
    """
    windows, legs = box.limits.windows.reshape(-1, 2), box.limits.legs
    base = box.messages.base[:, :-1].ravel()
    middle, spread = _spreads(windows, base, regret, _TIME_SCALE * gap)
    variable = chosen = int(spread.argmax())
    at = int(middle[chosen])
    room = legs[:, 1] - legs[:, 0]
    if room.any() and spread[chosen] < max(_WIDE, _WIDE_IN_LEGS * room.max()):
        weight = ring.shares + np.roll(ring.shares, -1) + box.price / len(legs) + 1e-9
        chosen = int(np.argmax(room * weight))
        variable = len(windows) + chosen
        at = int(legs[chosen].sum() // 2)

    halves = []
    branches = box.branch.split(variable, at) if box.branch else (None, None)
    for (end, value), branch in zip(((1, at), (0, at + 1)), branches, strict=True):
        half = box.limits.copy()
        intervals = half.windows.reshape(-1, 2) if variable < len(windows) else half.legs
        intervals[chosen, end] = value
        if tighten(ring.tables, half):
            halves.append(replace(box, limits=half, branch=branch))
    return halves


def _spreads(intervals: Ints, base: Ints, regret: Floats, scale: float) -> tuple[Ints, Floats]:
    """Where to cut each interval, and the deviation of its likely values; -1 for a single value."""
    means, deviations = np.empty((2, len(intervals)))
    _means_and_deviations(intervals, base, regret, scale, means, deviations)
    low, high = intervals.T
    middle = np.minimum(low + means.astype(np.int64), high - 1)
    return middle, np.where(low < high, deviations, -1.0)


@lean_kernel
def _means_and_deviations(
    intervals: Ints, base: Ints, regret: Floats, scale: float, means: Floats, deviations: Floats
) -> None:
    for k in range(len(intervals)):
        own = regret[base[k] + intervals[k, 0] : base[k] + intervals[k, 1] + 1]
        least = NEVER
        for j in range(len(own)):
            least = min(least, own[j])
        total = first = second = 0.0
        for j in range(len(own)):
            weight = np.exp(max((least - own[j]) / scale, -20.0))
            total, first, second = total + weight, first + weight * j, second + weight * j * j
        means[k] = first / total
        deviations[k] = np.sqrt(max(second / total - means[k] ** 2, 0.0))
