"""The search over boxes, for `station` and `fixed` dwells."""

import math
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

from benchmarks.constraints import on_multiples
from milp_loop import Timetable, read, solve
from milp_loop.checker.certificate import Step
from milp_loop.checker.exact import UNIT
from milp_loop.checker.loop import Loop
from milp_loop.checker.ring import Ring as CheckersRing
from milp_loop.loop.problem import Problem
from milp_loop.presolve.station import search, sweeps
from milp_loop.presolve.station.annealing import Annealer
from milp_loop.presolve.station.box import Box, Messages, first_messages, rows_of, widest_limits
from milp_loop.presolve.station.passages import NO_PASSAGES, Passages
from milp_loop.presolve.station.ring import Ring
from milp_loop.presolve.station.rounds import ascend, work_on
from milp_loop.presolve.station.sweeps import Sweeper, trim
from milp_loop.search.options import Options
from milp_loop.search.proof import Proof
from milp_loop.studies.generated import generate
from tests.checker.test_definitions import loop_claim
from tests.tiny import brute_force, random_instance

BRANCHING = generate(14, 11, 7200, seed=3)  # its proof needs some twenty boxes


def widest(problem):
    ring = Ring.of(problem)
    limits = widest_limits(ring)
    assert limits is not None
    return ring, ring.tables, limits


@pytest.mark.parametrize("on_passages", [False, True])
@pytest.mark.parametrize("seed", range(20))
def test_any_messages_give_a_valid_bound(seed, on_passages):
    problem = Problem.of(random_instance(seed, "station"), Options())
    _, tables, limits = widest(problem)
    rng, best = np.random.default_rng(seed), brute_force(problem)
    for scale in (0, 0.01, 1):
        box = Box(0.0, limits, Messages.blank(limits))
        if on_passages:
            box = replace(box, passages=Passages.blank(tables, *limits))
        for values in box.messages.values, box.passages.values:
            values[:] = rng.normal(0, scale, values.shape)
        bound, _ = Sweeper(tables, box, lambda: False, map).assess(0.0, math.inf)
        assert bound <= best + 1e-9


@pytest.mark.parametrize("seed", range(6))
def test_the_search_and_the_checker_agree_on_any_messages(seed):
    """With several blocks of lanes, which the tiny instances never need."""
    instance, options = generate(5, 4, 1800, seed), Options()
    ring, tables, limits = widest(Problem.of(instance, options))
    box = Box(0.0, limits, first_messages(tables, limits), passages=Passages.blank(tables, *limits))
    rng = np.random.default_rng(seed)
    box.passages.values[:] = rng.normal(0, 0.2, box.passages.values.shape)
    bound, regret = Sweeper(tables, box, lambda: False, map).assess(0.0, math.inf)
    narrower = limits.copy()
    trim(narrower.windows, box.messages.base, regret, 1.0)

    proof = Proof()
    passages = box.passages.spans, box.passages.messages
    proof.root.add_rungs(0.0, rows_of(limits), box.messages.values, passages)
    (kind, a, b, _), numbers = next(proof.steps())
    loop = Loop(instance, loop_claim(options, Timetable.original(instance)))
    checker = CheckersRing(loop, tuple(ring.order[ring.points]), round((bound + 1.0) * UNIT))
    step = Step(kind, a, b, np.frombuffer(numbers, "<i8"))
    exact, _, left = checker.bound(checker.tightened(checker.root), step)
    assert bound - 1e-5 <= exact / UNIT
    windows = np.column_stack(left)[checker.nodes]
    assert np.array_equal(windows[1:], narrower.windows[1:])
    assert (narrower.windows != limits.windows).any()


def test_passages_close_much_of_the_gap_that_times_leave():
    instance = generate(12, 9, 7200, seed=4)
    best = solve(instance, confirm=False).mean_wait
    _, tables, limits = widest(Problem.of(instance, Options()))
    box, gaps = Box(best - 1, limits, first_messages(tables, limits)), []
    for passages in NO_PASSAGES, Passages.blank(tables, *limits):
        sweeper = Sweeper(tables, replace(box, passages=passages), lambda: False, map)
        ascend(sweeper, box, 100, best, np.float32)
        gaps.append(best - sweeper.assess(0.0, math.inf)[0])
        box = replace(box, messages=sweeper.messages, sweeps=100)
    assert -1e-9 <= gaps[1] < gaps[0] / 2 and gaps[0] > 0.1


@pytest.mark.parametrize("seed", range(10))
def test_annealing_keeps_the_limits_and_knows_the_wait(seed):
    problem = Problem.of(generate(4 + seed, 1 + seed, 3600, seed), Options())
    ring, tables, limits = widest(problem)
    trains = problem.instance.trains
    even = np.arange(trains) * tables.cycle // trains
    annealer = Annealer(tables, limits.legs, np.random.default_rng(seed))
    legs = ring.legs_of(problem.even_timetable())
    hot, annealed = (annealer.anneal(even, legs, 5.0, sweeps, seed) for sweeps in (1, 300))
    for each in hot, annealed:
        assert problem.score(ring.timetable(each.times, each.legs)) == pytest.approx(each.wait)
    assert annealed.wait < hot.wait


@pytest.mark.parametrize("rungs", [3, 55, 58])
def test_a_round_that_is_cut_short_leaves_its_box_as_it_was(rungs, example, monkeypatch):
    monkeypatch.setattr(sweeps, "_STEP_WORK", 1)  # a look at the clock before each rung
    ring, tables, limits = widest(Problem.of(example, Options()))
    box, looks = Box(1.0, limits, Messages.blank(limits)), iter(range(10**6))
    # Four sweeps of 13 rungs move the messages, and the fifth would give the bound.
    sweeper = Sweeper(tables, box, lambda: next(looks) >= rungs, map)
    (left,) = work_on(ring, sweeper, box, cutoff=90.0).left
    assert left is box and not box.messages.values.any()


def test_the_bound_rises_in_many_small_steps():
    result = solve(BRANCHING, confirm=False)
    bounds = sorted({step.bound for step in result.trace if step.bound})
    last_percent = [bound for bound in bounds if bound > 0.99 * result.mean_wait]
    assert len(last_percent) >= 10 and max(np.diff(last_percent)) < 0.004 * result.mean_wait


def test_a_search_with_no_room_for_open_boxes_goes_depth_first_to_the_same_proof(monkeypatch):
    best_first = solve(BRANCHING, confirm=False)
    monkeypatch.setattr(search, "MAX_OPEN_BYTES", 0)
    result = solve(BRANCHING, confirm=False)
    assert result.statistics["boxes"] > 2 * search._BATCH
    assert (result.status, result.bound_source) == ("optimal", "presolve")
    assert result.mean_wait == pytest.approx(best_first.mean_wait, abs=1e-6)


def test_momentum_does_not_undo_a_bound_when_the_incumbent_drops_to_it():
    def quarter_minutes(model):
        model.rules = pyo.ConstraintList()
        on_multiples(15, instance, model)

    instance = read("beijing2-2014-down-offpeak")
    result = solve(instance, constraints=quarter_minutes, confirm=False)
    assert result.status == "optimal" and result.statistics["rounds"] < 40


def test_spread_arrivals_on_line_2():
    result = solve("beijing2-2014-down-offpeak", walk_spread=30, confirm=False)
    assert (result.status, result.mean_wait) == ("optimal", pytest.approx(131.653989, abs=1e-6))


def test_an_outbound_limit_that_an_optimum_keeps_needs_no_second_search():
    instance = read("beijing2-2014-down-offpeak")
    free = solve(instance, warm_start=False, confirm=False)
    limited = solve(instance, warm_start=False, confirm=False, max_outbound_wait="original")
    assert (limited.status, limited.mean_wait) == ("optimal", pytest.approx(free.mean_wait))
    assert limited.optimised.outbound_wait <= limited.original.outbound_wait
    assert limited.statistics["rounds"] < 2 * free.statistics["rounds"]
