"""The pipeline for a published day: presolve or HiGHS, then exact re-scoring."""

import time
from typing import Any, NamedTuple

import numpy as np

from milp_loop import milp
from milp_loop.base.errors import SolverError
from milp_loop.base.records import validated
from milp_loop.day.day import Day
from milp_loop.day.evaluation import evaluate_each
from milp_loop.day.figures import figures_of
from milp_loop.day.problem import DayProblem
from milp_loop.milp.blueprints import DayBlueprint
from milp_loop.search.certificate import with_certificate
from milp_loop.search.interrupts import catching_interrupts, compile_kernels
from milp_loop.search.result import PROOF_TOLERANCE
from milp_loop.search.retiming import DayOptions, DayResult, DayRun
from milp_loop.search.state import Observer

# Scoring and saving take about so many times as long as laying out a day's calls and rules, which
# tells both the size of the day and the speed of the machine.
SCORING, SAVING = 60, 160


class Overhead(NamedTuple):
    """The work around a search, for which its time limit has to leave room."""

    seconds_spent: float = 0.0
    layouts_to_come: int = 0


def retime(day: Day, *, observer: Observer | None = None, **options: Any) -> DayResult:
    """Find the shifts with the least mean time, and a lower bound on that time."""
    return search_and_score(day, validated(DayOptions, options), observer, Overhead(0.0, SCORING))


def search_and_score(
    day: Day, options: DayOptions, observer: Observer | None, overhead: Overhead
) -> DayResult:
    run = search(day, options, observer, overhead)
    with catching_interrupts(run):
        result = _result(day, run)
        return with_certificate(result, run) if run.options.certify else result


def search(
    day: Day,
    options: DayOptions,
    observer: Observer | None = None,
    overhead: Overhead | None = None,
) -> DayRun:
    """The finished run, with its timetable and its bound, but without a result's figures."""
    started = time.monotonic()
    problem = DayProblem(options.applied_to(day))
    run = DayRun(problem, options, observer, started)
    if overhead is not None:
        run.kept_back = overhead.seconds_spent + overhead.layouts_to_come * run.seconds
    with catching_interrupts(run):
        with run.phase("setup"):
            run.offer(problem.network.unmoved, "original")
            run.raise_bound(problem.floor(), "floor")
        if options.presolve and not run.over:
            _presolve(run)
        if not (run.over or run.proven):
            with run.phase("highs"):
                milp.solve_model(run, DayBlueprint(problem, least_movement=True))
    return run


def _presolve(run: DayRun) -> None:
    with run.phase("presolve"):
        from milp_loop.presolve.day import presolve_day, warm_up
    compile_kernels(run, warm_up)
    if not run.over:
        with run.phase("presolve"):
            presolve_day(run)


def _result(day: Day, run: DayRun) -> DayResult:
    limited, shifts = run.problem.day, run.timetable
    assert shifts is not None
    ended_by = "proof" if run.proven else run.ending or "finished"
    with run.phase("scoring"):
        published, retimed = evaluate_each(limited, [None, shifts])
        figures = figures_of(limited, shifts)
    if abs(retimed.mean_time - run.incumbent) > PROOF_TOLERANCE / 10:
        raise SolverError(
            f"the search scored a timetable at {run.incumbent:.6f} but the evaluator at "
            f"{retimed.mean_time:.6f}; please report this with the day"
        )
    if np.array_equal(*run.problem.windows):
        run.remarks.append(_why_nothing_moves(run.problem))
    lower_bound = min(run.bound, retimed.mean_time)
    return DayResult(
        status="optimal" if retimed.mean_time - lower_bound <= PROOF_TOLERANCE else "feasible",
        mean_time=retimed.mean_time,
        lower_bound=lower_bound,
        day_name=day.name,
        day_hash=day.digest,
        calls_hash=day.calls_digest,
        assumptions=day.assumptions,
        limits=limited.limits,
        published=published,
        retimed=retimed,
        figures=figures,
        ended_by=ended_by,
        shifts=shifts.tolist(),
        **run.history(),
    )


def _why_nothing_moves(problem: DayProblem) -> str:
    if not problem.reach:
        return "No departure can move: max_shift is less than one step."
    if not problem.rulebook.movable.any():
        return "No departure can move: each is outside the window, or at an end of the service."
    return (
        "No departure can move: the rules tie each to one that is fixed. "
        "Widen the window, or allow dwell_shorter and dwell_longer of at least one step."
    )
