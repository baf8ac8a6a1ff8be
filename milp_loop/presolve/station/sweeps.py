"""Sweeps over the rungs of one box, which raise its bound and narrow its windows."""

import threading
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from milp_loop.base.arrays import Floats, Ints
from milp_loop.presolve.compiled import NEVER, lean_kernel
from milp_loop.presolve.lanes import Precision, Reals
from milp_loop.presolve.station.box import Box, Limits, rows_of
from milp_loop.presolve.station.ring import Tables
from milp_loop.presolve.station.rungs import Findings, Visit, visit
from milp_loop.presolve.station.workspace import Workspace

Map = Callable[..., Iterable[Any]]  # `map`, or that of a pool of threads

_STEP_WORK = 2 * 10**8  # pairs of a time and a headway, between two looks at the clock
_SHARED_WORK = 10**6  # in a sweep, for a second thread to be worth waking
_PASSAGES_AS_A_TIME = 4  # in the work that they take


class Stopped(Exception):
    """The run ended in the middle of a sweep, whose sum is then no bound."""


class Sweeper:
    """Works on its own copy of a box's messages."""

    def __init__(self, tables: Tables, box: Box, over: Callable[[], bool], map_: Map) -> None:
        self.tables, self.limits = tables, box.limits
        self.messages = box.messages.cropped(box.limits)
        self.passages = box.passages.cropped(tables, *box.limits)
        self._previous_passages = self.passages.messages.copy()
        trains = len(box.limits.windows)
        times = len(self.messages.values) + self.passages.values.size // _PASSAGES_AS_A_TIME
        self.work = times * max(tables.longest - tables.shortest + 1, 1)
        self._findings = self._blank_findings()
        self.sweeps = 0
        self._over = over
        self._spaces: dict[tuple[Precision, int], Workspace] = {}
        # Opposite quarters of the loop share no train, so two threads can visit them at once.
        parts = 4 if trains >= 4 and self.work > _SHARED_WORK else 1
        self._parts = [range(trains * k // parts, trains * (k + 1) // parts) for k in range(parts)]
        self._map = map_ if parts > 1 else map

    def sweep(self, how: Visit, precision: Precision) -> float:
        """Visit every rung. Returns about the bound, which only `assess` makes sure of."""
        self.sweeps += 1
        for turn in (0, 1) if how.forwards else (1, 0):
            parts = range(turn, len(self._parts), 2)
            list(self._map(partial(self._visit_part, how, precision), parts))
        # What a rung hands on for its passages is a gain to it, and a loss to the next. Two rungs
        # at most have had their turn by then.
        uncounted = 2 * len(self.limits.legs) * how.passage_share * how.most
        total = float(self._findings.least.sum()) - uncounted
        return total - how.price * self.tables.outbound_limit

    def push_on(self, momentum: float) -> None:
        """Let the messages go on changing as they last did, which saves most of the sweeps."""
        _push_on(self.messages.values, self.messages.previous, momentum)
        _push_on(self.passages.messages, self._previous_passages, momentum)

    def assess(self, price: float, cutoff: float) -> tuple[float, Floats]:
        """The bound that the messages give, and unless it reaches `cutoff`, what each time adds.

        Only these sweeps prove anything: they move no message, and are in double precision. At
        each point they chain the rungs by the times of the trains, one from train 0 on and one
        back from it. So a time bears its share of every rung, and not only of the two beside it.
        """
        worth = price * self.tables.outbound_limit
        ahead, behind = self._blank_findings(), self._blank_findings()
        closed = threading.Event()

        def chain(forwards: bool) -> None:
            how = Visit(forwards, True, price, chained=True)
            space = self._space(np.float64, 1 if forwards and self._map is not map else 0)
            if not closed.is_set():
                self._visit(how, range(len(ahead.least)), space, ahead if forwards else behind)
            if not forwards and behind.least[0] - worth >= cutoff:
                closed.set()

        list(self._map(chain, (False, True)))
        if closed.is_set():
            return float(behind.least[0] - worth), behind.through
        total = ahead.through + behind.through
        windows, base = self.limits.windows, self.messages.base
        # Each chain has all the rungs by the time that it comes back to train 0.
        first = slice(base[0, -1] + windows[0, 0, 0])
        total[first] = np.maximum(ahead.through[first], behind.through[first])
        starts = (base + rows_of(self.limits)[..., 0]).ravel()
        least = np.minimum.reduceat(total, starts).reshape(base.shape)[:, :-1].max()
        return float(least - worth), total - least

    def costs_by_state(self, price: float) -> Floats:
        """The least cost of each rung with each headway and time at the anchor, as in a `Chain`."""
        tables, windows = self.tables, self.limits.windows[:, 0]
        widths = windows[:, 1] - windows[:, 0] + 1
        costs = np.full((len(windows), tables.longest - tables.shortest + 1, widths.max()), NEVER)
        space, how = self._space(np.float64, 0), Visit(False, True, price)
        for train, width in enumerate(widths.tolist()):
            space.headways[:] = tables.longest + 1  # for the blocks that this rung does not use
            self._visit(how, range(train, train + 1), space, self._findings)
            for headways, row in zip(space.headways, space.from_far[:, 0], strict=True):
                lanes = np.flatnonzero(headways <= tables.longest)
                places = headways[lanes].astype(np.int64) - tables.shortest
                if lanes.size:
                    costs[train, places, :width] = space.paths[row : row + width, lanes].T
        return costs

    def _blank_findings(self) -> Findings:
        return Findings(np.zeros(len(self.limits.windows)), np.zeros(len(self.messages.values)))

    def _space(self, precision: Precision, thread: int) -> Workspace:
        if (key := (precision, thread)) not in self._spaces:
            lengths = int(np.diff(self.limits.legs).max()) + 1 if self.passages.in_use else 0
            self._spaces[key] = Workspace.of(self.tables, self.limits.windows, lengths, precision)
        return self._spaces[key]

    def _visit_part(self, how: Visit, precision: Precision, part: int) -> None:
        thread = 0 if self._map is map else part // 2
        self._visit(how, self._parts[part], self._space(precision, thread), self._findings)

    def _visit(self, how: Visit, rungs: range, space: Workspace, findings: Findings) -> None:
        rungs = rungs[:: 1 if how.forwards else -1]
        size = max(len(findings.least) * _STEP_WORK // self.work, 1)
        given = self.tables, self.limits, self.messages, self.passages, how
        for k in range(0, len(rungs), size):
            if self._over():
                raise Stopped
            visit(*given, rungs[k], min(size, len(rungs) - k), space, findings)


@lean_kernel
def _push_on(values: Reals, previous: Reals, momentum: float) -> None:
    for i in range(len(values)):
        values[i], previous[i] = values[i] + momentum * (values[i] - previous[i]), values[i]


def favourites(limits: Limits, base: Ints, regret: Floats) -> Ints:
    """`[train]`: the time at the anchor with the least regret."""
    return np.array(
        [
            earliest + regret[at + earliest : at + latest + 1].argmin()
            for at, (earliest, latest) in zip(base[:, 0], limits.windows[:, 0], strict=True)
        ]
    )


@lean_kernel
def trim(windows: Ints, base: Ints, regret: Floats, most: float) -> None:
    """Drop the times at the ends of each window whose regret is `most` or more."""
    for train in range(windows.shape[0]):
        for point in range(windows.shape[1]):
            window, at = windows[train, point], base[train, point]
            while window[0] < window[1] and regret[at + window[0]] >= most:
                window[0] += 1
            while window[0] < window[1] and regret[at + window[1]] >= most:
                window[1] -= 1


@lean_kernel
def least_outbound(tables: Tables, windows: Ints) -> float:
    """The outbound wait if every train could have its best time at every point."""
    total = 0.0
    for train in range(len(windows)):
        for point in range(len(tables.outbound)):
            least = NEVER
            for time in range(windows[train, point, 0], windows[train, point, 1] + 1):
                least = min(least, tables.outbound[point, tables.column[train, point] + time])
            total += least
    return total
