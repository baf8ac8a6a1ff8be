"""Bounds and timetables from the structure of the waiting cost. `docs/method.md` has the proofs."""

from dataclasses import replace

from milp_loop.loop.timetable import DwellMode, Timetable
from milp_loop.search.interrupts import blaming_numba
from milp_loop.search.state import Run
from milp_loop.search.windows import Windows

with blaming_numba():
    from milp_loop.presolve.costs import TooLarge
    from milp_loop.presolve.graph.ascent import warm_up_graph
    from milp_loop.presolve.regions.propagation import warm_up_propagation
    from milp_loop.presolve.regions.search import RegionSearch
    from milp_loop.presolve.relaxed import RelaxedRun, without_constraints
    from milp_loop.presolve.station.chain import warm_up_chain
    from milp_loop.presolve.station.pattern import ANY_PATTERN, Pattern
    from milp_loop.presolve.station.search import search_boxes
    from milp_loop.presolve.station.warming import warm_up_boxes
    from milp_loop.presolve.trip.search import pass_messages

__all__ = ["list_regions", "presolve", "presolve_unconstrained", "warm_up", "warm_up_regions"]


def presolve(run: Run, pattern: Pattern = ANY_PATTERN) -> Windows | None:
    """Improve the run's incumbent and bound.

    Returns windows that hold every timetable better than the run's target, if it narrowed any.
    """
    try:
        if run.problem.dwell == "trip":
            return pass_messages(run)
        limited = run.problem.max_outbound_wait is not None
        hint = _search_without_limit(run, pattern) if limited else None
        if not run.over:
            search_boxes(run, hint, pattern)
    except TooLarge as reason:
        run.remarks.append(f"The presolve stopped: {reason}.")
    return None


def _search_without_limit(run: Run, pattern: Pattern) -> Timetable | None:
    """An outbound limit makes nearly every station count, and yet the optimum often keeps it."""
    free = RelaxedRun(run, replace(run.problem, max_outbound_wait=None), pattern)
    search_boxes(free, None, pattern)
    return free.timetable


def warm_up_regions(dwell: DwellMode) -> None:
    warm_up(dwell)
    warm_up_graph()
    warm_up_propagation()
    if dwell != "trip":
        warm_up_chain()


def list_regions(run: Run, windows: Windows) -> RegionSearch | None:
    """A search that lists the regions within `windows`; None if they are too large for that."""
    try:
        regions = RegionSearch(run, windows)
    except TooLarge as reason:
        run.remarks.append(f"The presolve listed no regions: {reason}.")
        return None
    run.raise_bound(min(regions.bound, run.target), "presolve")
    return regions


def presolve_unconstrained(run: Run, regions: RegionSearch | None) -> Timetable | None:
    """Bound a run by what the presolve can keep of the user's constraints. Returns its best."""
    free = without_constraints(run, regions)
    presolve(free, free.pattern)
    return free.timetable


def warm_up(dwell: DwellMode) -> None:
    """Compile the kernels, or load them from the cache, in this thread, where Ctrl-C can end it."""
    if dwell == "trip":
        warm_up_graph()
    else:
        warm_up_boxes()
