"""The search in rounds. Each round proves that no timetable is below its cutoff, or finds the best.

Rising cutoffs give a bound that improves as under best-first search, with the small memory of
depth-first search. Every decision rests on counts of work and none on time or on the number of
threads, so a run that ends by proof is repeatable.
"""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from milp_loop.arrays import Ints
from milp_loop.presolve.compiled import NEVER
from milp_loop.presolve.costs import TooLarge
from milp_loop.presolve.station.box import Box, whole_box
from milp_loop.presolve.station.branch import Outcome, explore
from milp_loop.presolve.station.cycle import narrow
from milp_loop.presolve.station.descent import best_offsets, descend
from milp_loop.presolve.station.ring import Ring
from milp_loop.run import SEARCH_TOLERANCE, Run

MAX_STACK_BYTES = 10**9

_BATCH = 32  # boxes searched side by side
_TASK_WORK = 200_000  # slots, some 10 ms
_DESCENT_EVERY = 300  # times the work of the root box
_GROWTH = 4.0  # of the work from round to round
_LAST_GROWTH = 24.0  # that is accepted for going straight to the proof
_PRICING_PASSES = 30


def search_boxes(run: Run) -> None:
    with ThreadPoolExecutor(run.threads) as pool:
        _Search(run, pool).prove()


class _Search:
    def __init__(self, run: Run, pool: ThreadPoolExecutor) -> None:
        self.run, self.pool = run, pool
        self.ring = ring = Ring.of(run.problem)
        self.tables = ring.tables()
        self.root = whole_box(self.tables, ring.windows, 0 * ring.widths, ring.widths, 0.0)
        self.boxes = self.work = self.next_descent = 0

    def prove(self) -> None:
        run = self.run
        path = np.zeros(len(self.ring.windows), np.int64)
        for _ in range(_PRICING_PASSES if len(self.tables.outbound) else 1):
            if not run.over:
                self.root = narrow(self.tables, self.root, run.target, path)
                run.raise_bound(min(self.root.bound, run.target), "presolve")
        self._descend([self.ring.offsets(run.timetable or run.problem.even_timetable())])

        try:
            for cutoff in self._cutoffs():
                self._round(cutoff)
        finally:
            run.statistics["boxes"] = self.boxes

    def _cutoffs(self) -> Iterator[float]:
        """Each cutoff is aimed at a few times the last one's work, which grows exponentially."""
        run, cutoff, last_work = self.run, self.run.bound, 0
        step = (run.target - cutoff) / 8 if self.ring.widths.any() else math.inf
        while not run.over:
            cutoff, before = min(cutoff + step, run.target), self.work
            yield cutoff
            work = self.work - before
            growth = math.log(work / last_work) if work > last_work > 0 else 0.0
            last_work = work
            if work > _TASK_WORK and growth * (run.target - cutoff) < step * math.log(_LAST_GROWTH):
                step = math.inf if growth else step
            else:
                step *= math.log(_GROWTH) / max(growth, math.log(_GROWTH) / 1.5)

    def _round(self, cutoff: float) -> None:
        run, stack = self.run, [self.root]
        while stack and not run.over:
            cutoff = min(cutoff, run.target)
            batch, stack = stack[-_BATCH:], stack[:-_BATCH]
            outcomes = list(self.pool.map(self._explore, batch, [cutoff] * len(batch)))
            for outcome in outcomes:
                stack += outcome.unfinished
                self.boxes += outcome.boxes
                self.work += outcome.work
                self._keep(outcome)
            self._descend_from(outcomes)
            if sum(box.nbytes for box in stack) > MAX_STACK_BYTES:
                self._raise_bound(cutoff, stack)
                raise TooLarge(f"its open boxes fill {MAX_STACK_BYTES / 1e9:g} GB of memory")
        self._raise_bound(cutoff, stack)

    def _raise_bound(self, cutoff: float, stack: list[Box]) -> None:
        bound = min([cutoff, self.run.target, *(box.bound for box in stack)])
        self.run.raise_bound(bound, "presolve")

    def _explore(self, box: Box, cutoff: float) -> Outcome:
        budget = 0 if self.run.over else _TASK_WORK
        return explore(self.tables, box, cutoff, SEARCH_TOLERANCE, budget)

    def _descend_from(self, outcomes: list[Outcome]) -> None:
        """Spend a fixed share of the work on turning the latest paths into timetables."""
        paths = [outcome.times for outcome in outcomes if outcome.times.any()]
        if paths and self.work >= self.next_descent and self.ring.widths.any():
            self.next_descent = self.work + _DESCENT_EVERY * self.root.slots.shape[1]
            widths, price = self.ring.widths, self.root.price
            picked = self.run.rng.permutation(len(paths))[:2]
            self._descend([best_offsets(self.tables, widths, paths[k], price) for k in picked])

    def _descend(self, starts: list[Ints]) -> None:
        def from_start(offsets: Ints) -> Outcome | None:
            return descend(self.run, self.ring, self.tables, offsets, self.root.price)

        for outcome in list(self.pool.map(from_start, starts)):
            if outcome is not None:
                self._keep(outcome)

    def _keep(self, outcome: Outcome) -> None:
        if outcome.cost < min(self.run.incumbent, NEVER):
            timetable = self.ring.timetable(outcome.times, outcome.offsets)
            self.run.confirm(timetable, outcome.cost, "presolve")
