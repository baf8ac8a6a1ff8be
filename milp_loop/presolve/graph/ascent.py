"""Sweeps back and forth, with a timetable and narrower windows every so often."""

from collections.abc import Callable

import numpy as np

from milp_loop.base.arrays import Floats, Ints
from milp_loop.presolve.compiled import NEVER
from milp_loop.presolve.graph.layout import Graph, build_graph, narrowed
from milp_loop.presolve.graph.recording import record_stage
from milp_loop.presolve.graph.rounding import adopt_gains, candidates, totals
from milp_loop.presolve.graph.rules import EDGE, Rules, tighten
from milp_loop.presolve.graph.sweeper import Sweeper
from milp_loop.search.proof import Branch

_SAFE_MOMENTUM = 0.97
_ROUNDING_NOISE = 1e-11  # a bound that falls by less has not fallen
_ITERATIONS_PER_STEP = 8
_WORTH_NARROWING = 0.8  # of the times are left
_BYTES_OF_TWO_GRAPHS = 10**9  # a very large graph waits until its copy is small
_PATIENCE = 12  # steps before a gap can count as slow to close


class Ascent:
    """Raises the bound of one graph, and keeps the best timetable that it meets.

    Each second of outbound wait above `limit` costs `price`. With a `branch`, all that the bound
    rests on is recorded there, by the time that `record` returns.
    """

    def __init__(
        self,
        graph: Graph,
        sweeper: Sweeper,
        start: Ints,
        *,
        price: float = 0.0,
        limit: float = 0.0,
        branch: Branch | None = None,
    ) -> None:
        self.graph, self.sweeper, self.limit, self.branch = graph, sweeper, limit, branch
        self.times = start.clip(graph.earliest, graph.latest)  # the cheapest so far at the price
        self.met: list[Ints] = []  # the timetables of the last step
        self.bound = -NEVER  # the best at any price, and never above a cutoff
        self._unrecorded: tuple[Floats, float] | None = None  # its messages and its price
        self.set_price(price)

    def set_price(self, price: float) -> None:
        self.price = price
        self.priced_bound = -NEVER
        self._last, self._streak = -NEVER, 0
        self._gaps: list[float] = []

    @property
    def value(self) -> float:
        """The cost of `times` at the price, which no bound at that price can pass."""
        cost, outbound = totals(self.graph, self.times)
        return cost + self.price * (outbound - self.limit)

    @property
    def slow(self) -> bool:
        return self._gap_left(0.4)

    @property
    def stalled(self) -> bool:
        return self._gap_left(0.8)

    def _gap_left(self, share: float) -> bool:
        """Whether the second half of the steps at this price has left so much of the gap."""
        gaps = self._gaps
        return len(gaps) >= _PATIENCE and gaps[-1] >= share * gaps[len(gaps) // 2 - 1]

    def step(self, cutoff: float, stop: Callable[[float], bool] = lambda bound: False) -> None:
        """A few iterations, then timetables. Times that cannot beat `cutoff` may be ruled out.

        `stop` hears the bound of each iteration, and may end the step there.
        """
        graph = self.graph
        keep = np.empty((2, len(self.times)), np.int64)
        self.met = []
        for _ in range(_ITERATIONS_PER_STEP):
            began = graph.messages if self.branch is None else graph.messages.copy()
            bound = self.sweeper.sweep(graph, 1, self.price, 0.0, 0.0, keep)
            bound -= self.price * self.limit
            self.priced_bound = max(self.priced_bound, bound)
            if min(bound, cutoff) > self.bound:
                self.bound = min(bound, cutoff)
                self._unrecorded = (began, self.price)
            # Momentum builds up until the bound falls.
            self._streak = self._streak + 1 if bound >= self._last - _ROUNDING_NOISE else 0
            self._last = bound
            momentum = _momentum(self._streak)
            self.sweeper.sweep(graph, -1, self.price, momentum, cutoff - bound, keep)
            if stopped := stop(self.bound) or bound >= cutoff:
                break

        for times in candidates(graph, self.price):
            adopt_gains(graph, self.times, times, self.price)
            self.met.append(times)
        self._gaps.append(max(min(self.value, cutoff) - self.priced_bound, 0.0))
        share = min(_WORTH_NARROWING, max(_BYTES_OF_TWO_GRAPHS / graph.nbytes - 1, 0.1))
        if not stopped and (keep[1] - keep[0] + 1).sum() <= share * len(graph.cost):
            self._narrow(began, keep, cutoff)

    def record(self) -> None:
        if self.branch is not None and self._unrecorded is not None:
            record_stage(self.branch, self.sweeper.numbers, self.graph, *self._unrecorded)
        self._unrecorded = None

    def _narrow(self, messages: Floats, keep: Ints, cutoff: float) -> None:
        graph = self.graph
        if self.branch is not None:
            if self._unrecorded is not None and self._unrecorded[0] is not messages:
                self.record()
            record_stage(self.branch, self.sweeper.numbers, graph, messages, self.price, keep)
        self._unrecorded = None
        if tighten(graph.rules, *keep):
            self.graph = narrowed(graph, *keep)
            self.times = self.times.clip(*keep)
        else:
            self.bound = cutoff


def _momentum(streak: int) -> float:
    """It soon reaches a safe level, and passes that only while a bound creeps on for long."""
    quick = min(streak / (streak + 1.5), _SAFE_MOMENTUM)
    return max(quick, streak / (streak + 6))


def warm_up_graph() -> None:
    """Compile the kernels, or load them from Numba's cache, by calling them on a single node."""
    rules = Rules(np.zeros(0, EDGE), np.zeros(0), np.zeros(0, np.int64))
    zero = np.zeros(1, np.int64)
    graph = narrowed(build_graph(rules, zero, zero), zero, zero)
    Ascent(graph, Sweeper(zero), zero).step(0.0)
