"""Brute force, the presolve and the MILP agree on days."""

import csv
import math
import signal
from functools import cache

import numpy as np
import pytest

from milp_loop import InputError
from milp_loop.day.evaluation import evaluate_day
from milp_loop.day.problem import DayProblem
from milp_loop.formats.instances import read_day
from milp_loop.milp.blueprints import DayBlueprint
from milp_loop.milp.highs.job import Bound, Job, Solution
from milp_loop.milp.highs.solver import optimise
from milp_loop.retime import Overhead, retime, search
from milp_loop.search.retiming import DayOptions
from tests.day.tiny import Slowly, any_day, band, shuttle

SEEDS = range(40)


@cache
def brute_force(seed):
    """The largest day of this seed that can be enumerated, and its timetables, best first."""
    for trips, reach in [(8, 2), (7, 2), (6, 2), (7, 1), (5, 2), (6, 1), (5, 1), (4, 1), (3, 1)]:
        slowly = Slowly(day := any_day(seed, trips=trips, reach=reach))
        if math.prod(len(slowly.choices(row)) for row in range(len(day.calls))) <= 3200:
            break
    problem = DayProblem(day)
    scored = [(problem.mean_time(np.array(each)), each) for each in slowly.timetables()]
    best = min(scored)[0]
    assert best == pytest.approx(sum(slowly.means(min(scored)[1])[0].values()))
    least = min(sum(map(abs, each)) for score, each in scored if score < best + 1e-9)
    return day, scored, best, least


def test_the_tiny_days_cover_what_real_days_hold():
    kinds = []
    for seed in SEEDS:
        day, scored, _, least = brute_force(seed)
        slowly = Slowly(day)
        spans = list(slowly.spans(slowly.still))
        kinds.append(
            [
                least > 0 and len(scored) > 10,
                len({len(rows) for rows in slowly.trips.values()}) > 1,  # short workings
                any(len(slowly.choices(row)) > 1 for row in slowly.turned),  # blocks
                any(not least <= span <= most for span, least, most in spans),
                any((span - least) % day.limits.step for span, least, _ in spans),
            ]
        )
    assert np.sum(kinds, axis=0).min() >= 10


@pytest.mark.parametrize("seed", SEEDS)
def test_the_windows_and_the_floor_are_right(seed):
    day, scored, best, _ = brute_force(seed)
    problem, timetables = DayProblem(day), np.array([each for _, each in scored])
    extremes = timetables.min(axis=0), timetables.max(axis=0)
    assert np.array_equal(problem.step * np.array(problem.windows), extremes)
    assert problem.floor() <= best + 1e-9


@pytest.mark.parametrize("seed", SEEDS)
def test_the_presolve_equals_brute_force(seed):
    day, _, best, least = brute_force(seed)
    result = retime(day, threads=1)
    assert (result.status, result.retimed.feasible) == ("optimal", True)
    assert "highs" not in result.phases
    assert result.mean_time == pytest.approx(best, abs=1e-6)
    assert all(step.bound is None or step.bound <= best + 1e-7 for step in result.trace)
    assert sum(map(abs, result.shifts)) == least


@pytest.mark.parametrize("seed", SEEDS)
def test_the_milp_equals_brute_force(seed):
    day, scored, best, least = brute_force(seed)
    problem = DayProblem(day)
    built = DayBlueprint(problem).build()
    for score, shifts in scored[:: len(scored) // 3 + 1]:
        built.set_start(np.array(shifts))
        assert built.model.mean_time() == pytest.approx(score)
    if len(scored) > 1:
        reports = []
        optimise(Job(DayBlueprint(problem, least_movement=True)), reports.append)
        shifts = [each.timetable for each in reports if isinstance(each, Solution)][-1]
        bound = max(each.value for each in reports if isinstance(each, Bound))
        assert problem.score(shifts) == pytest.approx(best, abs=1e-6)
        assert best - 1e-5 <= bound <= best + 1e-7
        assert abs(shifts).sum() == least


@pytest.mark.parametrize("seed", range(100, 108))
def test_the_presolve_equals_the_milp_on_days_too_large_for_brute_force(seed):
    day, reports = any_day(seed, trips=14, reach=3), []
    optimise(Job(DayBlueprint(DayProblem(day), least_movement=True)), reports.append)
    shifts = [each.timetable for each in reports if isinstance(each, Solution)][-1]
    result = retime(day, threads=1)
    assert result.mean_time == pytest.approx(evaluate_day(day, shifts).mean_time, abs=1e-5)
    assert result.status == "optimal" and sum(map(abs, result.shifts)) == abs(shifts).sum()


@pytest.mark.parametrize(
    "options, best",
    [({}, 160.629443), ({"step": 5}, 161.392059), ({"step": 5, "presolve": False}, 161.392059)],
)
def test_the_small_day(options, best):
    # The optima are from a separate implementation, by minimum cut.
    result = retime(read_day("small-day"), **options)
    assert (result.status, result.ended_by) == ("optimal", "proof")
    assert result.bound_source == ("presolve" if result.options.presolve else "highs")
    assert (result.published.mean_time, result.mean_time) == pytest.approx(
        (165.18811, best), abs=1e-6
    )
    saved = (165.18811 - best) * 2658.649 / 3600
    assert result.passenger_hours_saved == pytest.approx(saved, abs=1e-5)


@pytest.mark.filterwarnings("ignore::milp_loop.base.errors.InputWarning")
def test_seoul_at_a_coarse_step(shared):
    with (shared / "days/reference.csv").open() as file:
        row = next(row for row in csv.DictReader(file) if row["options"] == "--step 15")
    result = retime(read_day(shared / "days" / row["day"]), step=15)
    assert result.status == "optimal"
    assert result.mean_time == pytest.approx(float(row["best"]), abs=1e-5)


@pytest.mark.parametrize("presolve", [True, False])
def test_of_equally_good_timetables_it_takes_the_one_that_moves_least(presolve):
    # Nobody minds when the train at 600 leaves, and the one at 200 is as good at 240 as at 260.
    day = shuttle((100, 200, 400, 600, 700), demand=[band("A", 100, 400, boarding=300)])
    result = retime(day, step=20, end=300, presolve=presolve)
    assert result.shifts[::2] == (0, 40, 0, 0, 0)
    assert retime(day, step=20, start="00:08", presolve=presolve).figures.moved == 0


def test_the_time_limit_and_ctrl_c_leave_a_timetable_and_a_bound():
    def press(progress):
        if progress.bound is not None:
            signal.raise_signal(signal.SIGINT)

    day = read_day("small-day")
    results = {"time limit": retime(day, time_limit=0), "interrupt": retime(day, observer=press)}
    for ending, result in results.items():
        assert (result.status, result.ended_by) == ("feasible", ending)
        assert result.lower_bound < 160.629443 < result.mean_time
        assert evaluate_day(day, result.shifts) == result.retimed


@pytest.mark.parametrize(
    "overhead, for_the_search",
    [(None, 1000), (Overhead(300), 700), (Overhead(900), 500), (Overhead(0, 10**9), 500)],
)
def test_the_work_around_a_search_takes_up_to_half_of_its_limit(overhead, for_the_search):
    run = search(read_day("small-day"), DayOptions(time_limit=1000), overhead=overhead)
    assert run.seconds_left + run.seconds == pytest.approx(for_the_search, abs=5)


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"step": 30}, "max_shift is less than one step"),
        ({"start": "12:00"}, "outside the window"),
        (
            {"start": "07:10", "end": "07:12", "dwell_shorter": 0, "dwell_longer": 0},
            "the rules tie",
        ),
    ],
)
def test_it_says_why_nothing_can_move(options, cause):
    result = retime(read_day("small-day"), **options)
    assert result.status == "optimal" and not any(result.shifts)
    assert cause in result.remarks[-1]


@pytest.mark.parametrize(
    "options, message",
    [
        ({"step": 0}, "step: should be greater"),
        ({"start": "08:00", "end": "07:00"}, "to: 07:00:00 is not after 08:00:00"),
        ({"start": "8"}, "start: '8' is not a clock time"),
        ({"dwell": "trip"}, "dwell: unknown key"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        retime(shuttle(), **options)
