"""Branch and bound over a loop's trips.

Message passing alone reaches the optimum, so the first region is usually the only one. A region is
split where its bound rises too slowly, or where the price of outbound wait (the Lagrange multiplier
that stands in for its limit) leaves a gap.
"""

import heapq
import math
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

import numpy as np

from milp_loop.base.arrays import Ints
from milp_loop.presolve import costs
from milp_loop.presolve.compiled import NEVER
from milp_loop.presolve.graph.ascent import Ascent
from milp_loop.presolve.graph.layout import Graph, narrowed
from milp_loop.presolve.graph.rounding import totals
from milp_loop.presolve.graph.rules import tighten
from milp_loop.presolve.graph.sweeper import Sweeper, sweeping
from milp_loop.presolve.trip.grid import Grid
from milp_loop.presolve.trip.start import start_again
from milp_loop.search.proof import Branch, Proof
from milp_loop.search.state import SEARCH_TOLERANCE, Run
from milp_loop.search.windows import Windows

_HIGHEST_PRICE = 1e6
_HIGHEST_CERTIFIED_PRICE = 1e4
_MOST_OPEN_BYTES = 10**9
_MOST_LINES = 8
_SPARE_SWEEPS = 1000
_WIDE = 16  # seconds in the mean window
_WORTH_SWEEPING = 0.2  # of the way to the target: a region that promises less is split
_FIRST_PRICE = 0.125
_GREATEST_CHANGE = 2.0  # as a factor, since messages must catch up with each new price


class Line(NamedTuple):
    """A timetable's cost at each price, which no bound of a region that holds it can pass."""

    wait: float
    excess: float  # its outbound wait less the limit
    times: Ints

    def at(self, price: float) -> float:
        return self.wait + price * self.excess


class Peak(NamedTuple):
    """Where the lowest of some lines is highest, and the lowest lines on either side of that."""

    price: float
    height: float
    lines: list[Line]  # one that keeps the limit, one that breaks it, or both in that order
    final: bool  # no price out of reach could promise more


def peak_near(lines: list[Line], price: float, highest: float) -> Peak:
    """The most promising price within reach of the present one."""
    low = price / _GREATEST_CHANGE if price > _FIRST_PRICE else 0.0
    high = min(max(price * _GREATEST_CHANGE, _FIRST_PRICE), highest)
    rising, falling = lowest_line(lines, low), lowest_line(lines, high)
    if rising.excess <= 0:
        return Peak(low, rising.at(low), [rising], low == 0)
    if falling.excess > 0:
        return Peak(high, falling.at(high), [falling], high == highest)
    for _ in lines:
        price = (falling.wait - rising.wait) / (rising.excess - falling.excess)
        line = lowest_line(lines, price)
        if line is rising or line is falling:
            break
        rising, falling = (line, falling) if line.excess > 0 else (rising, line)
    price = min(max(price, low), high)
    return Peak(price, lowest_line(lines, price).at(price), [falling, rising], True)


def lowest_line(lines: list[Line], price: float) -> Line:
    return min(lines, key=lambda line: line.wait + price * line.excess)


@dataclass(order=True)
class Region:
    """Windows within a graph's own. The two halves of a split share the graph until their turn."""

    bound: float
    number: int
    graph: Graph = field(compare=False)
    earliest: Ints = field(compare=False)
    latest: Ints = field(compare=False)
    price: float = field(compare=False)
    hints: list[Ints] = field(compare=False)  # good timetables of the region that it came from
    branch: Branch | None = field(compare=False)


class _OpenRegions:
    """The region with the lowest bound comes first, so the run's bound rises all the time."""

    def __init__(self) -> None:
        self._heap: list[Region] = []
        self._numbers = count()
        self.nbytes = 0

    def __len__(self) -> int:
        return len(self._heap)

    @property
    def bound(self) -> float:
        return self._heap[0].bound if self._heap else NEVER

    def spans(self) -> tuple[Ints, Ints]:
        """Each node's earliest and latest time in any of them."""
        earliest = np.min([region.earliest for region in self._heap], axis=0)
        return earliest, np.max([region.latest for region in self._heap], axis=0)

    def pop(self) -> Region:
        region = heapq.heappop(self._heap)
        self.nbytes -= region.graph.nbytes // 2
        return region

    def split(self, ascent: Ascent, price: float, hints: list[Ints]) -> None:
        """Open two halves: between two timetables if there are two, else of the first window."""
        graph, one, other = ascent.graph, hints[0], hints[-1]
        if (one != other).any():
            node = int(abs(one - other).argmax())
            time = int(one[node] + other[node]) // 2
        else:
            node = int((graph.widths > 1).argmax())
            time = int(graph.earliest[node] + graph.latest[node]) // 2
        variable = int(ascent.sweeper.numbers[node])
        branches = ascent.branch.split(variable, time) if ascent.branch else (None, None)
        windows = (graph.earliest[node], time), (time + 1, graph.latest[node])
        for window, branch in zip(windows, branches, strict=True):
            earliest, latest = graph.earliest.copy(), graph.latest.copy()
            earliest[node], latest[node] = window
            if tighten(graph.rules, earliest, latest):
                number = next(self._numbers)
                region = Region(ascent.bound, number, graph, earliest, latest, price, hints, branch)
                heapq.heappush(self._heap, region)
                self.nbytes += graph.nbytes // 2


def pass_messages(run: Run) -> Windows | None:
    """Returns windows that hold every timetable better than the run's target, if any is left."""
    grid = Grid(run.problem)
    with sweeping(run, grid.numbers, grid.halves) as sweeper:
        search = _Search(run, grid, sweeper)
        search.prove()
    return grid.windows(*search.open.spans()) if search.open else None


class _Search:
    def __init__(self, run: Run, grid: Grid, sweeper: Sweeper) -> None:
        self.run, self.grid, self.sweeper = run, grid, sweeper
        self.open = _OpenRegions()
        self.most_sweeps = math.inf
        self.proof = Proof() if run.options.certify else None
        self.most_certified = NEVER
        self.limit = max(costs.outbound_limit(run.problem), 0.0)
        highest = _HIGHEST_CERTIFIED_PRICE if self.proof else _HIGHEST_PRICE
        self.highest_price = highest if self.limit else 0.0

    @property
    def over(self) -> bool:
        """After the proof, the last digits get about as much work again as it took."""
        return self.run.over or self.sweeper.sweeps >= self.most_sweeps

    def prove(self) -> None:
        run = self.run
        run.statistics["regions"] = 1
        if (root := self._begin()) is not None:
            self._explore(root, [root.times])
        del root  # Its graph may be large.
        while not self._report(NEVER) and self.open:
            if self.open.nbytes > _MOST_OPEN_BYTES:
                run.remarks.append("The presolve stopped: its open regions filled 1 GB of memory.")
                return
            costs.require_room(self.proof)
            run.statistics["regions"] += 1
            region = self.open.pop()
            self._explore(self._enter(region), region.hints)

    def _begin(self) -> Ascent | None:
        problem, incumbent = self.run.problem, self.run.timetable
        graph = self.grid.graph(Windows.of(problem, unique=not problem.numbered))
        if graph is None:
            return None
        start = graph.earliest if incumbent is None else self.grid.times(incumbent)
        branch = self.proof.root if self.proof else None
        return Ascent(graph, self.sweeper, start, limit=self.limit, branch=branch)

    def _enter(self, region: Region) -> Ascent:
        graph = narrowed(region.graph, region.earliest, region.latest)
        start = region.hints[0]
        ascent = Ascent(graph, self.sweeper, start, limit=self.limit, branch=region.branch)
        ascent.bound = region.bound
        ascent.set_price(region.price)
        return ascent

    def _report(self, bound: float) -> bool:
        """Tell the run of a bound for the region in hand. Returns whether the search is over."""
        bound = min(bound, self.open.bound, self.run.target)
        self.run.raise_bound(min(bound, self.most_certified), "presolve", proof=self.proof)
        self.run.raise_bound(bound, "presolve")
        if self.run.proven:
            self.most_sweeps = min(self.most_sweeps, 2 * self.sweeper.sweeps + _SPARE_SWEEPS)
        return self.over

    def _explore(self, ascent: Ascent, hints: list[Ints]) -> None:
        """Raise a region's bound until it is closed, or a split promises more."""
        run = self.run
        lines = [self._line(ascent.graph, times) for times in hints]
        may_restart = len(ascent.graph.cost) > _WIDE * len(ascent.times)
        while True:
            size = len(ascent.graph.cost)
            ascent.step(run.target, self._report)
            if may_restart and ascent.slow and ascent.bound < run.target:
                start_again(ascent, lambda: self.over)
                may_restart = False
            if len(ascent.graph.cost) < size:
                lines = [self._line(ascent.graph, line.times) for line in lines]
            lines += [self._line(ascent.graph, times) for times in (*ascent.met, ascent.times)]
            self._offer(lines)
            peak = peak_near(lines, ascent.price, self.highest_price)
            lines = [*peak.lines, *lines[-_MOST_LINES:]]
            if ascent.bound >= run.target or self.over or self._steer(ascent, lines, peak):
                break
        ascent.record()
        if ascent.bound >= run.target:
            return
        if len(ascent.graph.cost) > len(ascent.times):
            self.open.split(ascent, peak.price, [line.times for line in peak.lines])
        else:  # Its only timetable has been scored, which a certificate cannot say.
            self.most_certified = min(self.most_certified, ascent.bound)

    def _line(self, graph: Graph, times: Ints) -> Line:
        """Of the nearest timetable within the graph's windows."""
        times = np.minimum(np.maximum(times, graph.earliest), graph.latest)
        wait, outbound = totals(graph, times)
        return Line(wait, outbound - self.limit, times)

    def _offer(self, lines: list[Line]) -> None:
        best = min(lines, key=lambda line: (line.excess > 0, line.wait))
        if best.excess <= 0 and best.wait < self.run.incumbent - SEARCH_TOLERANCE / 10:
            timetable = self.grid.timetable(best.times)
            if self.run.problem.score(timetable) < math.inf:
                self.run.confirm(timetable, best.wait, "presolve")

    def _steer(self, ascent: Ascent, lines: list[Line], peak: Peak) -> bool:
        """Change the price if that promises more than sweeps do. Returns whether to split."""
        run, bound = self.run, ascent.priced_bound
        # With no timetable yet, the target is too far away to measure anything against.
        if peak.final and run.timetable is not None:
            promise = (peak.height - ascent.bound) / (run.target - ascent.bound)
            if promise < _WORTH_SWEEPING:
                return True
        by_sweeps = lowest_line(lines, ascent.price).at(ascent.price) - bound
        if peak.price != ascent.price and (2 * by_sweeps < peak.height - bound or ascent.stalled):
            ascent.set_price(peak.price)
            ascent.times = lowest_line(lines, peak.price).times.copy()
            return False
        return ascent.stalled
