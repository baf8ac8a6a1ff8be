"""A box: an interval for each offset, and the times that each train may still take.

Within a box every train may pick the offsets that suit it best. That can only lower its cost,
and is exact once the intervals are single values.
"""

from typing import NamedTuple

import numpy as np

from milp_loop.arrays import Flags, Floats, Ints
from milp_loop.presolve.compiled import NEVER, kernel
from milp_loop.presolve.station.ring import LEVELS, Tables

# The rows of `Box.slots`. The last three are each time's best over the box's offsets.
TIME, SURPLUS, LATEST_NEXT, OUTBOUND = range(4)


class Box(NamedTuple):
    bound: float
    price: float  # of a second of outbound wait
    low: Ints  # [point]
    high: Ints
    first: Ints  # [train]: the slots of train q are first[q] to first[q + 1], in order of time
    slots: Floats  # [row, slot]
    potential: Floats  # [slot of train 0]: see `cycle.py`

    @property
    def nbytes(self) -> int:
        return self.slots.nbytes + self.potential.nbytes + 2 * self.low.nbytes + self.first.nbytes


def whole_box(tables: Tables, windows: Ints, low: Ints, high: Ints, price: float) -> Box:
    """The box of some offsets with every time in the windows."""
    times = np.concatenate([np.arange(earliest, latest + 1) for earliest, latest in windows])
    first = np.concatenate(([0], np.cumsum(np.diff(windows) + 1)))
    slots = np.zeros((4, len(times)))
    slots[TIME], slots[LATEST_NEXT] = times, times + tables.longest
    for point in range(len(low)):
        _add_point(tables, first, slots, point, low[point], high[point], 1.0)
    return Box(-NEVER, price, low, high, first, slots, np.zeros(first[1]))


@kernel
def peak_surplus(peak: Floats, point: int, low: int, high: int) -> float:
    """The most surplus of a point from column `low` to column `high`."""
    level = _level(high - low + 1)
    most = peak[point, level, high + 1 - (1 << level)]
    for column in range(low, high + 1 - (1 << level), 1 << level):
        most = max(most, peak[point, level, column])
    return float(most)


@kernel
def _level(width: int) -> int:
    level = 0
    while level < LEVELS - 1 and 2 << level <= width:
        level += 1
    return level


@kernel
def _add_point(
    tables: Tables, first: Ints, slots: Floats, point: int, low: int, high: int, sign: float
) -> None:
    """Add a point's best costs over its interval to every slot, or take them away again."""
    time, surplus = slots[TIME], slots[SURPLUS]
    level = _level(high - low + 1)
    if high - low < 2 << level:
        left, right = (
            tables.peak[point, level, low:],
            tables.peak[point, level, high + 1 - (1 << level) :],
        )
        for i in range(len(time)):
            x = np.uint32(time[i])
            surplus[i] += sign * max(left[x], right[x])
    else:
        for i in range(len(time)):
            t = int(time[i])
            surplus[i] += sign * peak_surplus(tables.peak, point, t + low, t + high)

    if len(tables.reach) and sign > 0:
        for i in range(len(time)):
            longest = 0
            for column in range(int(time[i]) + low, int(time[i]) + high + 1):
                longest = max(longest, tables.reach[point, column])
            slots[LATEST_NEXT, i] = min(slots[LATEST_NEXT, i], time[i] + longest)

    if len(tables.outbound):
        for train in range(len(first) - 1):
            for i in range(first[train], first[train + 1]):
                start, least = tables.column[train] + int(time[i]), NEVER
                for column in range(start + low, start + high + 1):
                    least = min(least, tables.outbound[point, column])
                slots[OUTBOUND, i] += sign * least


@kernel
def halve(step: Ints, box: Box, point: int, upper: bool, low: Ints, high: Ints) -> None:
    """Fill `low` and `high` with half of a point's interval and what the dwell limits then leave."""
    for k in range(len(low)):
        low[k], high[k] = box.low[k], box.high[k]
    middle = (low[point] + high[point]) // 2
    if upper:
        low[point] = middle + 1
    else:
        high[point] = middle
    for k in range(point + 1, len(low)):
        low[k] = max(low[k], low[k - 1] + step[k, 0])
        high[k] = min(high[k], high[k - 1] + step[k, 1])
    for k in range(point - 1, 0, -1):
        low[k] = max(low[k], low[k + 1] - step[k + 1, 1])
        high[k] = min(high[k], high[k + 1] - step[k + 1, 0])


@kernel
def half_of_offsets(tables: Tables, box: Box, point: int, upper: bool) -> Box:
    low, high, slots = box.low.copy(), box.high.copy(), box.slots.copy()
    halve(tables.step, box, point, upper, low, high)
    for k in range(len(low)):
        if low[k] != box.low[k] or high[k] != box.high[k]:
            _add_point(tables, box.first, slots, k, box.low[k], box.high[k], -1.0)
            _add_point(tables, box.first, slots, k, low[k], high[k], 1.0)
    return Box(box.bound, box.price, low, high, box.first, slots, box.potential)


@kernel
def half_of_times(box: Box, train: int, upper: bool) -> Box:
    keep = np.ones(box.slots.shape[1], np.bool_)
    middle = (box.first[train] + box.first[train + 1]) // 2
    for i in range(box.first[train], box.first[train + 1]):
        keep[i] = (i >= middle) == upper
    return kept(box, keep, box.potential, box.bound, box.price)


@kernel
def kept(box: Box, keep: Flags, potential: Floats, bound: float, price: float) -> Box:
    """The box with only the slots marked in `keep`."""
    first, source, count = box.first.copy(), np.empty(len(keep), np.uint32), 0
    for train in range(len(first) - 1):
        for i in range(box.first[train], box.first[train + 1]):
            source[count] = i
            count += keep[i]
        first[train + 1] = count
    slots, new_potential = np.empty((len(box.slots), count)), np.empty(first[1])
    for row in range(len(slots)):
        for i in range(count):
            slots[row, i] = box.slots[row, source[i]]
    for i in range(first[1]):
        new_potential[i] = potential[source[i]]
    return Box(bound, price, box.low, box.high, first, slots, new_potential)
