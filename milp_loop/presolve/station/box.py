"""A box: an interval for each leg, and a window for each train's departure from each point."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from milp_loop.base.arrays import Floats, Ints
from milp_loop.presolve.compiled import inner, lean_kernel
from milp_loop.presolve.station.passages import NO_PASSAGES, Passages
from milp_loop.presolve.station.ring import Ring, Tables
from milp_loop.search.proof import Branch


class Limits(NamedTuple):
    """Inclusive `[..., 0]` to `[..., 1]`. The anchor stands at both ends of a train's points."""

    legs: Ints  # [point, 2]
    windows: Ints  # [train, point, 2]

    def copy(self) -> "Limits":
        return Limits(self.legs.copy(), self.windows.copy())


class Messages(NamedTuple):
    """A number for each second of each window; see `rungs.py`.

    Each train has a row for each of its windows, and a last one, the balance, over its first.
    """

    base: Ints  # [train, row]: `values` is read at base + time
    values: Floats
    previous: Floats  # the values one sweep there and back ago

    @classmethod
    def blank(cls, limits: Limits) -> Self:
        rows = rows_of(limits)
        widths = rows[..., 1] - rows[..., 0] + 1
        base = np.cumsum(widths).reshape(widths.shape) - widths - rows[..., 0]
        return cls(base, *np.zeros((2, widths.sum())))

    def cropped(self, limits: Limits) -> "Messages":
        """A copy for narrower windows."""
        narrower = self.blank(limits)
        _copy(limits, self, narrower)
        return narrower


@dataclass(frozen=True)
class Box:
    bound: float
    limits: Limits
    messages: Messages  # of these limits, or of wider ones
    sweeps: int = 0  # so far, in this box and in those that it was split from
    price: float = 0.0  # of a second of outbound wait
    branch: Branch | None = None  # its place in the certificate
    passages: Passages = NO_PASSAGES  # as `messages`
    last_gap: float = 0.0  # that these messages left to the cutoff of their round


def widest_limits(ring: Ring) -> Limits | None:
    """Those of the box that holds every timetable; None if there is no timetable."""
    limits = Limits(ring.legs, ring.windows).copy()
    return limits if tighten(ring.tables, limits) else None


def rows_of(limits: Limits) -> Ints:
    """`[train, row, 2]`: the window of each row of messages."""
    return np.concatenate((limits.windows, limits.windows[:, :1]), axis=1)


@lean_kernel
def _copy(limits: Limits, old: Messages, new: Messages) -> None:
    windows = limits.windows
    for train in range(len(windows)):
        for row in range(windows.shape[1] + 1):
            point = row % windows.shape[1]
            for time in range(windows[train, point, 0], windows[train, point, 1] + 1):
                here, there = new.base[train, row] + time, old.base[train, row] + time
                new.values[here], new.previous[here] = old.values[there], old.previous[there]


@lean_kernel
def tighten(tables: Tables, limits: Limits) -> bool:
    """Shrink the limits to what they allow one another. False if that is nothing."""
    legs, windows, cycle = limits.legs, limits.windows, tables.cycle
    trains, points = len(windows), len(legs)
    least = most = 0
    for point in range(points):
        least, most = least + legs[point, 0], most + legs[point, 1]
    if not least <= cycle <= most:
        return False
    for point in range(points):
        shortest, longest = legs[point, 0], legs[point, 1]
        legs[point, 0] = max(shortest, cycle - (most - longest))
        legs[point, 1] = min(longest, cycle - (least - shortest))

    lost = 1
    while lost:
        lost = 0
        for train in range(trains):
            following = (train + 1) % trains
            lap = cycle if following == 0 else 0
            for point in range(points + 1):
                here = windows[train, point]
                if point < points:
                    lost += _tie(here, windows[train, point + 1], legs[point, 0], legs[point, 1])
                else:
                    lost += _tie(windows[train, 0], here, cycle, cycle)
                behind = windows[following, point]
                lost += _tie(here, behind, tables.shortest - lap, tables.longest - lap)
                if here[0] > here[1]:
                    return False
    return True


@inner
def _tie(first: Ints, second: Ints, least: int, most: int) -> int:
    """Keep the times of two windows that lie `least` to `most` apart. Returns the seconds lost."""
    before = first[1] - first[0] + second[1] - second[0]
    second[0], second[1] = max(second[0], first[0] + least), min(second[1], first[1] + most)
    first[0], first[1] = max(first[0], second[0] - most), min(first[1], second[1] - least)
    return int(before - (first[1] - first[0] + second[1] - second[0]))


def first_messages(tables: Tables, limits: Limits) -> Messages:
    """Messages for the widest box that spare the first sweeps.

    They refund each headway the surplus that is usual at its time, and make the even one cheapest.
    Otherwise every rung would crowd into the part of the cycle with the largest surplus.
    """
    messages, cycle = Messages.blank(limits), tables.cycle
    even = max(cycle // len(limits.windows), 1)
    for point, surplus in enumerate(tables.surplus):
        total = np.cumsum(np.tile(surplus, 2))
        usual = (total[cycle:] - total[cycle - even : -even]) / even  # over the headway before
        level = np.cumsum(usual - usual.mean()) - usual
        for train, (earliest, latest) in enumerate(limits.windows[:, point]):
            times = np.arange(earliest, latest + 1)
            messages.values[messages.base[train, point] + times] = -level[times % cycle]
    tilt = 2 * tables.curvature.mean() * cycle / len(limits.windows)
    for train, (earliest, latest) in enumerate(limits.windows[:, 0]):
        times = np.arange(earliest, latest + 1)
        messages.values[messages.base[train, 0] + times] += tilt * (times - train * even)
    messages.previous[:] = messages.values
    return messages
