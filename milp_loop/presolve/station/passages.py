"""Messages on passages, which make neighbouring rungs agree on two times of a train at once.

A passage is a train's way over one leg: the time at which it begins, and its length. Without these
messages, two rungs may use the same times of the train that they share, but join them up by
different legs. With them about half of the gap closes, and a sweep takes five times as long.

A passage's message is paid by the rung behind the train and refunded to the rung in front, like a
time's. A rung also has a message for each time and headway with which it begins its lap, and gets
back that of the time and headway with which it ends.

The compiled functions here work on a rung's paths, which `workspace.py` pictures.
"""

from typing import NamedTuple, Self

import numpy as np

from milp_loop.base.arrays import Floats, Ints
from milp_loop.presolve.compiled import NEVER, inner, lean_kernel
from milp_loop.presolve.lanes import (
    Reals,
    filled,
    lanes_of,
    lesser,
    load,
    load_like,
    lowest,
    store,
)
from milp_loop.presolve.station.ring import Tables
from milp_loop.presolve.station.workspace import Rung


class Passages(NamedTuple):
    """Each train has a table `[length, time]` for each leg, and `[headway, time]` for its lap."""

    spans: Ints  # [table, 2]: the limits of each leg, and last those of the headway
    windows: Ints  # [train, table, 2]: of the times
    start: Ints  # [train, table]: where it begins in `values`
    values: Reals  # [1, place], in single precision
    margin: int  # places at both ends, since lanes may reach past a table

    @classmethod
    def blank(cls, tables: Tables, legs: Ints, windows: Ints) -> Self:
        spans, sizes = _spans_and_sizes(tables, legs, windows)
        margin = tables.longest - tables.shortest + lanes_of(np.float32)
        start = margin + np.cumsum(sizes).reshape(sizes.shape) - sizes
        values = np.zeros((1, sizes.sum() + 2 * margin), np.float32)
        return cls(spans, windows, start, values, margin)

    @property
    def in_use(self) -> bool:
        return len(self.start) > 0

    @property
    def messages(self) -> Reals:
        """All tables in turn."""
        return self.values[0, self.margin : -self.margin]

    def cropped(self, tables: Tables, legs: Ints, windows: Ints) -> "Passages":
        """A copy for narrower limits."""
        if not self.in_use:
            return self
        narrower = self.blank(tables, legs, windows)
        _copy(self, narrower)
        return narrower


NO_PASSAGES = Passages(
    spans=np.zeros((0, 2), np.int64),
    windows=np.zeros((0, 0, 2), np.int64),
    start=np.zeros((0, 0), np.int64),
    values=np.zeros((1, 0), np.float32),
    margin=0,
)


def count_passages(tables: Tables, legs: Ints, windows: Ints) -> int:
    return int(_spans_and_sizes(tables, legs, windows)[1].sum())


def _spans_and_sizes(tables: Tables, legs: Ints, windows: Ints) -> tuple[Ints, Ints]:
    spans = np.vstack((legs, (tables.shortest, tables.longest)))
    return spans, (windows[..., 1] - windows[..., 0] + 1) * (spans[:, 1] - spans[:, 0] + 1)


@lean_kernel
def _copy(old: Passages, new: Passages) -> None:
    for train in range(len(new.start)):
        for table in range(len(new.spans)):
            was, now = old.windows[train, table], new.windows[train, table]
            old_width, new_width = was[1] - was[0] + 1, now[1] - now[0] + 1
            skipped = (new.spans[table, 0] - old.spans[table, 0]) * old_width + now[0] - was[0]
            for k in range(new.spans[table, 1] - new.spans[table, 0] + 1):
                here = np.uint64(new.start[train, table] + k * new_width)
                there = np.uint64(old.start[train, table] + skipped + k * old_width)
                for j in range(np.uint64(new_width)):
                    new.values[0, here + j] = old.values[0, there + j]


class Fan(NamedTuple):
    """The passages that fan out from the rows of one point to those of a neighbouring point.

    The `k`-th length leads from row `j` to row `j + offset + k * step`.
    """

    rows: int
    rows_there: int
    lengths: int
    offset: int
    step: int
    table: int  # where the own train's table begins
    own: int  # the passage's message is at `own + j + k * own_step`
    own_step: int
    other: int  # those of the other train's lanes begin at `other + j + k * other_step`
    other_step: int
    sign: float  # the rung's


@inner
def fan_out(passages: Passages, rung: Rung, here: int, there: int) -> Fan:
    leg, own, other = min(here, there), rung.own, rung.other
    windows, theirs = passages.windows[own], passages.windows[other, leg]
    offset = windows[leg, 0] + passages.spans[leg, 0] - windows[leg + 1, 0]
    # Seen from where the passages end, a longer one begins a second earlier.
    earlier, shift = (1, offset) if there < here else (0, 0)
    return Fan(
        rows=windows[here, 1] - windows[here, 0] + 1,
        rows_there=windows[there, 1] - windows[there, 0] + 1,
        lengths=passages.spans[leg, 1] - passages.spans[leg, 0] + 1,
        offset=offset * (there - here),
        step=there - here,
        table=passages.start[own, leg],
        own=passages.start[own, leg] - shift,
        own_step=windows[leg, 1] - windows[leg, 0] + 1 - earlier,
        other=passages.start[other, leg] + windows[leg, 0] + rung.gap - theirs[0] - shift,
        other_step=theirs[1] - theirs[0] + 1 - earlier,
        sign=rung.sign,
    )


@inner
def _lengths_within(fan: Fan, j: int) -> tuple[int, int]:
    """The first `k` that leads from row `j` into the window there, and the one past the last."""
    row = j + fan.offset
    if fan.step > 0:
        return max(-row, 0), min(fan.rows_there - row, fan.lengths)
    return max(row - fan.rows_there + 1, 0), min(row + 1, fan.lengths)


@inner
def extend(values: Reals, fan: Fan, block: int, paths: Reals, here: int, there: int) -> None:
    """Give each row from `here` on the best of the paths from `there` on, with their messages."""
    sign = filled(paths, fan.sign)
    for j in range(fan.rows):
        best = filled(paths, NEVER)
        begin, end = _lengths_within(fan, j)
        own = fan.own + j + begin * fan.own_step
        other = fan.other + block * paths.shape[1] + j + begin * fan.other_step
        row = there + j + fan.offset + begin * fan.step
        for _ in range(begin, end):
            paid = filled(paths, values[0, np.uint64(own)]) - load_like(paths, values, 0, other)
            best = lesser(best, load(paths, row, 0) + paid * sign)
            own += fan.own_step
            other += fan.other_step
            row += fan.step
        store(paths, here + j, 0, best)


@inner
def weigh(
    values: Reals,
    fan: Fan,
    block: int,
    paths: Reals,
    here: int,
    there: int,
    through: Floats,
    dearest: float,
    weights: Reals,
) -> None:
    """Lower each passage's weight to that of the best path through it, less its own message.

    `through` is the cost of the best path through each row. From `dearest` on it is skipped.
    """
    sign = filled(paths, fan.sign)
    for j in range(fan.rows):
        if through[j] >= dearest:
            continue
        before = load(paths, here + j, 0)
        begin, end = _lengths_within(fan, j)
        own = fan.own - fan.table + j + begin * fan.own_step
        other = fan.other + block * paths.shape[1] + j + begin * fan.other_step
        row = there + j + fan.offset + begin * fan.step
        for _ in range(begin, end):
            cost = before + load(paths, row, 0) - load_like(paths, values, 0, other) * sign
            weights[np.uint64(own)] = min(weights[np.uint64(own)], lowest(cost))
            own += fan.own_step
            other += fan.other_step
            row += fan.step


@inner
def hand_on(
    values: Reals, fan: Fan, weights: Reals, least: float, share: float, most: float
) -> None:
    """Make each passage dearer by a share of what its regret lacks of `most`, and clear `weights`.

    Up to a constant, that hands the share of its regret on to the next rung.
    """
    sign, factor = np.float32(fan.sign), np.float32(fan.sign * share)
    table, level = np.uint64(fan.table), np.float32(most)
    for place in range(np.uint64(fan.lengths * (fan.rows if fan.step > 0 else fan.rows_there))):
        regret = np.float32(weights[place] + sign * values[0, table + place] - least)
        values[0, table + place] += factor * (level - min(max(regret, np.float32(0)), level))
        weights[place] = NEVER


@inner
def _lap_lanes(
    passages: Passages, rung: Rung, point: int, block: int, lanes: int, j: int
) -> tuple[int, int, int, int]:
    """For a row at either end of the lap: the first of its lanes that has a message and the one
    past the last, the place of the message of lane 0, and the step from lane to lane.
    """
    lap, window = len(passages.spans) - 1, passages.windows[rung.front, point]
    width, skipped = window[1] - window[0] + 1, block * lanes
    count = min(rung.longest - rung.shortest + 1 - skipped, lanes)
    table = passages.start[rung.front, lap] - passages.spans[lap, 0] * width
    if rung.sign > 0:
        return 0, count, table + (rung.shortest + skipped) * width + j, width
    time = passages.windows[rung.own, point, 0] + j + rung.gap + skipped - window[0]
    place = table + (rung.longest - skipped) * width + time
    return max(-time, 0), min(width - time, count), place, 1 - width


@inner
def pay_lap(passages: Passages, rung: Rung, point: int, block: int, paths: Reals) -> None:
    """Add the lap's messages to the paths of point 0, or take them from those of the last."""
    sign = np.float32(1.0 if point == 0 else -1.0)
    for j in range(len(paths)):
        begin, end, place, step = _lap_lanes(passages, rung, point, block, paths.shape[1], j)
        for lane in range(begin, end):
            paths[j, np.uint64(lane)] += sign * passages.values[0, np.uint64(place + lane * step)]


@inner
def hand_on_lap(
    passages: Passages,
    rung: Rung,
    point: int,
    block: int,
    near: Reals,
    far: Reals,
    least: float,
    share: float,
    most: float,
) -> None:
    """Move a share of the regret of each time and headway to the other end of the lap."""
    factor = share if point == 0 else -share
    for j in range(len(near)):
        begin, end, place, step = _lap_lanes(passages, rung, point, block, near.shape[1], j)
        for lane in range(begin, end):
            regret = near[j, np.uint64(lane)] + far[j, np.uint64(lane)] - least
            passages.values[0, np.uint64(place + lane * step)] -= factor * min(max(regret, 0), most)
