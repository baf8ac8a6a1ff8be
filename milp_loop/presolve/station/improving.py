"""The search for good timetables, which gets a share of the work between the rounds on boxes."""

import math

import numpy as np

from milp_loop.base.arrays import Ints
from milp_loop.loop.timetable import Timetable
from milp_loop.presolve.compiled import NEVER
from milp_loop.presolve.station.annealing import Annealed, Annealer
from milp_loop.presolve.station.box import Limits
from milp_loop.presolve.station.descent import Found, around, descend, least_outbound_near, moved
from milp_loop.presolve.station.ring import Ring
from milp_loop.presolve.station.sweeps import Map
from milp_loop.search.state import Run

_SHARE = 0.1  # of the work on boxes
_GUESSES, _MOVES = 2, 4  # tried at once
_TEMPERATURE = 0.002  # of the incumbent
_HINT_PRICES = 0.01, 0.1, 1.0  # of outbound wait; one of them is likely to keep the limit

_ANNEALED_AT_ONCE, _REHEATED, _KEPT = 6, 2, 6
_HOT, _WARM = 0.1, 0.04  # temperatures to anneal from: with a fresh start, and with a good one
_FIRST_SWEEPS = 500  # of an annealing. Later ones are longer
_PROMISING = 1.0005  # times the incumbent: a descent may yet improve on that

Start = tuple[Limits, Ints]  # of a descent: the limits of its times, and its first legs


class Improver:
    """Offers the run what it finds."""

    def __init__(self, run: Run, ring: Ring, widest: Limits, map_: Map) -> None:
        self._run, self._ring, self._widest, self._map = run, ring, widest, map_
        self._work = self._annealings = 0
        self._good: Found | None = None
        self._even_legs = ring.legs_of(run.problem.even_timetable())
        self._annealer = Annealer(ring.tables, widest.legs, run.rng)
        self._kept: list[Annealed] = []

    def begin(self, hint: Timetable | None) -> None:
        """`hint` is a good timetable that may break the outbound limit."""
        run, ring, widest = self._run, self._ring, self._widest
        self._descend([(widest, ring.legs_of(run.timetable or run.problem.even_timetable()))], 0.0)
        if hint is not None:
            times = np.subtract(hint.departures, run.problem.instance.closing_run)
            self.offer(least_outbound_near(ring.tables, widest, times))
            for price in _HINT_PRICES:
                self._descend([(widest, ring.legs_of(hint))], price)

    def offer(self, found: Found | None) -> None:
        if found is not None and found.cost < min(self._run.incumbent, NEVER):
            self._good = found
            self._run.confirm(self._ring.timetable(found.times, found.legs), found.cost, "presolve")

    def improve(self, guesses: list[Found], price: float, work_on_boxes: int) -> None:
        """Go on from the latest guesses and from good timetables, for a share of the work."""
        run, widest, tables = self._run, self._widest, self._ring.tables
        free_legs = len(widest.legs) > 1
        # The annealer sees none of these.
        limited = any(
            map(len, (tables.reach, tables.outbound, tables.open_times, tables.following))
        )
        while not run.over and self._work < _SHARE * work_on_boxes:
            chosen = [guesses.pop(run.rng.integers(len(guesses))) for _ in guesses[:_GUESSES]]
            if not chosen and not free_legs:
                return
            starts = self._annealed(chosen) if free_legs else []
            if limited or not free_legs:
                starts += [(widest, guess.legs) for guess in chosen]
            if limited and free_legs and self._good is not None:
                near = around(tables, widest, self._good.times)
                starts += [(near, moved(widest, self._good.legs, run.rng)) for _ in range(_MOVES)]
            self._descend(starts, price)

    def _annealed(self, guesses: list[Found]) -> list[Start]:
        """Anneal guesses, kept timetables and even ones. Returns the best, if that is promising."""
        rng, cycle, trains = self._run.rng, self._ring.tables.cycle, len(self._widest.windows)
        starts = [(guess.times, guess.legs, _WARM) for guess in guesses if guess.wait < NEVER]
        for k in rng.permutation(len(self._kept))[:_REHEATED]:
            starts.append((self._kept[k].times, self._kept[k].legs, _WARM))
        while len(starts) < _ANNEALED_AT_ONCE:
            even = (np.arange(trains) * cycle + rng.integers(cycle)) // trains
            starts.append((even, self._even_legs, _HOT))
        self._annealings += 1
        sweeps = [round(_FIRST_SWEEPS * math.sqrt(self._annealings))] * len(starts)
        seeds = rng.integers(2**31, size=len(starts))
        annealed = list(self._map(self._annealer.anneal, *zip(*starts, strict=True), sweeps, seeds))

        self._work += sum(each.work for each in annealed)
        distinct = {round(each.wait, 9): each for each in self._kept + annealed}
        self._kept = [distinct[wait] for wait in sorted(distinct)[:_KEPT]]
        best = min(annealed, key=lambda each: each.wait)
        return [(self._widest, best.legs)] if best.wait < _PROMISING * self._run.incumbent else []

    def _descend(self, starts: list[Start], price: float) -> None:
        run, tables = self._run, self._ring.tables
        for found, work in list(self._map(lambda start: descend(tables, price, *start), starts)):
            self._work += work
            self.offer(found)
            # Now and then taking a worse timetable leads out of a local optimum.
            most = run.incumbent * (1 + _TEMPERATURE * run.rng.exponential())
            self._good = found if found.cost < min(most, NEVER) else self._good
