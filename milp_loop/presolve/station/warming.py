"""Calling every kernel of the boxes once, which compiles it or loads it from the cache.

Numba compiles on one core. So when the cache is found empty, a second process fills it
from the other end of the list of kernels. Nothing depends on its success.
"""

import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
from numba.core import event

from milp_loop.loop.conditions import Conditions
from milp_loop.loop.instance import Instance, Limits, Station
from milp_loop.loop.problem import Problem
from milp_loop.presolve.compiled import NEVER
from milp_loop.presolve.station.annealing import Annealer
from milp_loop.presolve.station.box import Box, first_messages, widest_limits
from milp_loop.presolve.station.descent import descend
from milp_loop.presolve.station.passages import Passages
from milp_loop.presolve.station.ring import Ring
from milp_loop.presolve.station.rounds import ascend, split
from milp_loop.presolve.station.sweeps import Sweeper, least_outbound, trim
from milp_loop.search.state import available_cores

_TOY = Instance(
    duration=40,
    trains=2,
    limits=Limits(headway_range=1, dwell_range=1),
    stations=tuple(Station(name=name, run=18, dwell=2, access_rate=1) for name in "AB"),
)


def warm_up_boxes() -> None:
    second = _SecondCompiler()
    with event.install_listener("numba:compile", second):
        try:
            for call in _calls():
                call()
        finally:
            second.stop()


def _calls() -> list[Callable[[], object]]:
    """The two slowest to compile stand at the ends."""
    problem = Problem.of(_TOY, Conditions())
    ring = Ring.of(problem)
    tables, limits = ring.tables, widest_limits(ring)
    assert limits is not None
    messages = first_messages(tables, limits)
    box = Box(0.0, limits, messages, passages=Passages.blank(tables, *limits))
    sweeper = Sweeper(tables, box, lambda: False, map)
    times, legs = np.array([0, tables.cycle // 2]), ring.legs_of(problem.even_timetable())
    annealer = Annealer(tables, limits.legs, np.random.default_rng(0))
    return [
        partial(ascend, sweeper, box, 1, NEVER, np.float32),
        partial(least_outbound, tables, limits.windows),
        partial(trim, limits.windows, messages.base, messages.values, NEVER),
        partial(split, ring, box, messages.values, 1.0),
        partial(descend, tables, 0.0, limits, legs),
        partial(annealer.anneal, times, legs, 1.0, 1, 0),
        partial(sweeper.assess, 0.0, NEVER),
    ]


class _SecondCompiler(event.Listener):  # type: ignore[misc]
    """Starts when Numba first has to compile."""

    def __init__(self) -> None:
        self._wanted = available_cores() > 1
        self._process: subprocess.Popen[bytes] | None = None

    def on_start(self, _: object) -> None:
        if self._wanted:
            self._wanted = False
            with suppress(OSError):
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-c", f"import {__name__} as m; m.warm_up_backwards()"],
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                )

    def on_end(self, _: object) -> None:
        pass

    def stop(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.wait()


def warm_up_backwards() -> None:
    for call in reversed(_calls()):
        call()
