"""The state that the engines of one run share: its clock, its incumbent and its bound."""

import math
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from milp_loop.base.errors import SolverError
from milp_loop.loop.problem import Problem
from milp_loop.loop.timetable import Timetable
from milp_loop.search.options import Options, SearchOptions
from milp_loop.search.proof import Proof
from milp_loop.search.result import (
    PROOF_TOLERANCE,
    Ending,
    Engine,
    Progress,
    Status,
    library_versions,
)

Observer = Callable[[Progress], None]

# Engines search to a hundredth of the proof's tolerance, which leaves room for rounding.
SEARCH_TOLERANCE = PROOF_TOLERANCE / 100


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


T = TypeVar("T")
T_contra = TypeVar("T_contra", contravariant=True)


class Scoring(Protocol[T_contra]):
    """What a run needs to know of its problem, be it a loop or a published day."""

    @property
    def ceiling(self) -> float:
        """A score that every timetable stays below."""

    def score(self, timetable: T_contra, /) -> float:
        """The objective, or infinity for a timetable that breaks a rule."""


class BaseRun(Generic[T]):
    """Engines report here. Nothing becomes the incumbent or the bound without being checked."""

    def __init__(
        self,
        problem: Scoring[T],
        options: SearchOptions,
        observer: Observer | None = None,
        started: float | None = None,
    ) -> None:
        self.problem = problem
        self.options = options
        self.threads = options.threads or available_cores()

        self.timetable: T | None = None
        self.incumbent = math.inf
        self.bound = -math.inf  # +inf is a proof that no timetable exists
        self.timetable_source: Engine | None = None
        self.bound_source: Engine | None = None
        self.certified = -math.inf  # the best bound that a certificate can show
        self.proof: Proof | None = None  # what that rests on; the floor needs nothing

        self.interrupted = False
        self.kept_back = 0.0  # seconds of the time limit that are not the engines' to use
        self.trace: list[Progress] = []
        self.phases: dict[str, float] = {}
        self.statistics: dict[str, int] = {}
        self.remarks: list[str] = []
        self.current_phase = "setup"
        self._observer = observer
        self._started = time.monotonic() if started is None else started

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    @property
    def seconds_left(self) -> float:
        """For the engines. At least half of the limit is theirs."""
        limit = self.options.time_limit
        return math.inf if limit is None else limit - min(self.kept_back, limit / 2) - self.seconds

    @property
    def proven(self) -> bool:
        return self.bound >= self.incumbent - PROOF_TOLERANCE

    @property
    def status(self) -> Status:
        if self.timetable is None:
            return "infeasible" if self.proven else "unknown"
        return "optimal" if self.proven else "feasible"

    @property
    def target(self) -> float:
        """The bound that ends the search: timetables that wait as long are of no interest."""
        if self.timetable is None:
            return self.problem.ceiling
        return self.incumbent - max(SEARCH_TOLERANCE, self.options.gap * abs(self.incumbent))

    @property
    def ending(self) -> Ending | None:
        """Why the run is over, if it is."""
        if self.bound >= self.target:
            return "proof" if self.proven else "gap"
        if self.interrupted:
            return "interrupt"
        return "time limit" if self.seconds_left <= 0 else None

    @property
    def over(self) -> bool:
        return self.ending is not None

    @property
    def stopped(self) -> bool:
        """Whether nothing more may be done, not even a check of a finished proof."""
        return self.interrupted or self.seconds_left <= 0

    def history(self) -> dict[str, Any]:
        """The fields of a `RunRecord` that say how the run went."""
        return {
            "timetable_source": self.timetable_source,
            "bound_source": self.bound_source,
            "remarks": tuple(self.remarks),
            "phases": {name: round(seconds, 3) for name, seconds in self.phases.items()},
            "statistics": self.statistics,
            "versions": library_versions(),
            "trace": tuple(self.trace),
            "options": self.options,
            "seconds": round(self.seconds, 3),
        }

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        """Book the time spent inside to `name`."""
        before, self.current_phase, began = self.current_phase, name, self.seconds
        self._record()
        try:
            yield
        finally:
            self.current_phase = before
            self.phases[name] = self.phases.get(name, 0.0) + self.seconds - began

    def offer(self, timetable: T, source: Engine) -> float:
        """Keep a timetable if it is feasible and the best so far. Returns its score."""
        wait = self.problem.score(timetable)
        if wait < self.incumbent - SEARCH_TOLERANCE / 100:
            self.timetable, self.incumbent, self.timetable_source = timetable, wait, source
            self._record()
        return wait

    def confirm(self, timetable: T, claimed: float, source: Engine) -> None:
        """Offer a timetable whose score an engine relies on, and stop if the engine is wrong."""
        wait = self.offer(timetable, source)
        if abs(wait - claimed) > PROOF_TOLERANCE / 10:
            raise SolverError(
                f"{source} scored a timetable at {claimed:.6f} but the evaluator at {wait:.6f}; "
                "please report this with the instance"
            )

    def raise_bound(
        self, bound: float, source: Engine, at_most: float = math.inf, *, proof: Proof | None = None
    ) -> None:
        """Take an engine's word that no timetable waits less than `bound`, or else `at_most`."""
        self._check(bound, source)
        bound = min(bound, at_most)
        if (proof is not None or source == "floor") and bound > self.certified:
            self.certified, self.proof = bound, proof
        if bound > self.bound:
            self.bound = bound if bound < self.problem.ceiling else math.inf
            self.bound_source = source
            self._record()

    def _check(self, bound: float, source: Engine | None) -> None:
        if bound > self.incumbent + PROOF_TOLERANCE / 10:
            raise SolverError(
                f"the bound {bound:.6f} from {source} is above a feasible timetable's "
                f"{self.incumbent:.6f}; please report this with the instance"
            )

    def _record(self) -> None:
        self._check(self.bound, self.bound_source)
        self.bound = min(self.bound, self.incumbent)
        progress = Progress(
            seconds=round(self.seconds, 3),
            phase=self.current_phase,
            incumbent=self.incumbent if math.isfinite(self.incumbent) else None,
            bound=self.bound if math.isfinite(self.bound) else None,
        )
        self.trace.append(progress)
        if self._observer is not None:
            self._observer(progress)


class Run(BaseRun[Timetable]):
    """A run on a loop."""

    problem: Problem
    options: Options

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.options.seed)
