"""The search: always the boxes with the least bound, so that the run's bound rises steadily.

Every decision rests on counts of work and none on time or on the number of threads, so a run that
ends by proof is repeatable. The exception is a first search without the outbound limit or a user's
constraints, which gets a share of the time limit (see `relaxed.py`).
"""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from milp_loop.loop.timetable import Timetable
from milp_loop.presolve.compiled import NEVER
from milp_loop.presolve.costs import require_memory, require_room
from milp_loop.presolve.station.box import Box, Limits, first_messages, widest_limits
from milp_loop.presolve.station.improving import Improver
from milp_loop.presolve.station.pattern import ANY_PATTERN, Pattern
from milp_loop.presolve.station.ring import Ring
from milp_loop.presolve.station.rounds import Outcome, work_on
from milp_loop.presolve.station.sweeps import Map, Sweeper
from milp_loop.search.proof import Proof
from milp_loop.search.state import Run

MAX_OPEN_BYTES = 15 * 10**8  # beyond which the search goes depth first, and opens few more boxes

_BYTES_PER_SECOND = 100  # of each window of the widest box: its messages, in a few copies
_BATCH = 8  # boxes worked on side by side
_FEW = 4  # boxes, below which the threads share each box instead


def search_boxes(run: Run, hint: Timetable | None = None, pattern: Pattern = ANY_PATTERN) -> None:
    """`hint` is a good timetable that may break the outbound limit.

    The bound is on the timetables that keep `pattern`.
    """
    ring = Ring.of(run.problem, pattern)
    for count in ("boxes", "rounds"):
        run.statistics.setdefault(count, 0)
    proof = None
    if run.options.certify:
        asked, kept = run.options.max_outbound_wait, run.problem.max_outbound_wait
        ignores_limit = asked is not None and kept is None
        proof = Proof(ring.order[ring.points].tolist(), ignores_outbound_limit=ignores_limit)
    if (widest := widest_limits(ring)) is None:
        run.raise_bound(run.target, "presolve", proof=proof)
        return
    with ThreadPoolExecutor(run.threads) as pool:
        _Search(run, ring, widest, proof, pool.map if run.threads > 1 else map).prove(hint)


class _Search:
    def __init__(self, run: Run, ring: Ring, widest: Limits, proof: Proof | None, map_: Map):
        self.run, self.ring, self.widest, self.proof, self.map = run, ring, widest, proof, map_
        self.open: list[Box] = []
        self.work = 0
        self.improver = Improver(run, ring, widest, map_)

    def prove(self, hint: Timetable | None) -> None:
        self._begin(hint)
        while not self.run.over:
            require_room(self.proof)
            batch = self._next_batch()
            within, between = (self.map, map) if len(batch) < _FEW else (map, self.map)
            outcomes = list(between(partial(self._work_on, self.run.target, within), batch))
            for outcome in outcomes:
                self.open += outcome.left
                if len(outcome.left) != 1:  # closed or split
                    self.run.statistics["boxes"] += 1
                self.run.statistics["rounds"] += 1
                self.work += outcome.work
                self.improver.offer(outcome.found)
            bound = min([self.run.target, *(box.bound for box in self.open)])
            self.run.raise_bound(bound, "presolve", proof=self.proof)
            if batch:
                guesses = [outcome.found for outcome in outcomes if outcome.found]
                self.improver.improve(guesses, batch[0].price, self.work)

    def _begin(self, hint: Timetable | None) -> None:
        ring, widest = self.ring, self.widest
        self.improver.begin(hint)
        require_memory(_BYTES_PER_SECOND * int((np.diff(widest.windows) + 1).sum()))
        root = None if self.proof is None else self.proof.root
        self.open = [Box(-NEVER, widest, first_messages(ring.tables, widest), branch=root)]

    def _next_batch(self) -> list[Box]:
        boxes = [box for box in self.open if box.bound < self.run.target]
        # Two halves share their messages.
        held = {
            id(box.messages): 2 * box.messages.values.nbytes + box.passages.values.nbytes
            for box in boxes
        }
        crowded = sum(held.values()) > MAX_OPEN_BYTES
        boxes.sort(key=lambda box: -box.sweeps if crowded else box.bound)
        self.open = boxes[_BATCH:]
        return boxes[:_BATCH]

    def _work_on(self, cutoff: float, map_: Map, box: Box) -> Outcome:
        sweeper = Sweeper(self.ring.tables, box, lambda: self.run.over, map_)
        return work_on(self.ring, sweeper, box, cutoff)
