"""The bound of a box with shared dwells, against the best timetable in that box."""

import math

import numpy as np
import pytest

from milp_loop import Timetable
from milp_loop.checker.certificate import BOUND, Step
from milp_loop.checker.exact import PRICE_UNIT, UNIT
from milp_loop.checker.graph import Box
from milp_loop.checker.loop import Loop
from milp_loop.checker.ring import Ring
from milp_loop.loop.problem import Problem
from milp_loop.search.options import Options
from tests.checker.cases import case
from tests.checker.test_definitions import loop_claim
from tests.tiny import all_timetables


def some_points(problem, rng):
    """Every station that needs a node, and now and then one that does not."""
    count = len(problem.runs)
    anchor = count - 1 if problem.numbered else int(rng.integers(count))
    needed = {s for s, groups in enumerate(problem.groups) if groups.people.size}
    if problem.max_outbound_wait is not None:
        needed |= {link.station - 1 for link in problem.waiting.outbound_links}
    needed = needed if problem.dwell == "station" else ()
    order = [(anchor + k) % count for k in range(count)]
    return tuple(s for s in order if s == anchor or s in needed or rng.random() < 0.3)


def variables_and_scores(problem, points):
    """Every timetable, as the ring's nodes and legs."""
    calls, cycle = all_timetables(problem), problem.instance.cycle
    at_anchor = calls.departure[..., points[0]]
    times = at_anchor - cycle if problem.numbered else np.sort(at_anchor % cycle)
    offsets = (calls.departure[:, 0, points] - at_anchor[:, :1]) % cycle
    offsets = np.pad(offsets, ((0, 0), (0, 1)), constant_values=cycle)
    nodes = (times[..., None] + offsets[:, None]).reshape(len(times), -1)
    scores = np.where(problem.excess(calls) > 0, np.inf, problem.waiting.mean_wait(calls))
    return np.hstack((nodes, np.diff(offsets))), scores


def random_step(ring, box, rng, scale, price, finer):
    nodes = np.column_stack((ring.nodes, ring.nodes[:, 0]))
    windows = np.stack((box.low[nodes], box.high[nodes]), -1) + rng.integers(
        -1, 2, (*nodes.shape, 1)
    )
    messages = (rng.normal(size=(np.diff(windows) + 1).sum()) * scale * UNIT).astype(np.int64)
    numbers = [windows.ravel(), messages]
    if finer:
        legs = np.column_stack(box)[ring.nodes.size :]
        spans = np.vstack((legs, (ring.loop.shortest, ring.longest)))
        spans += rng.integers(-1, 2, (len(spans), 1))
        count = ((np.diff(windows[:, :-1]) + 1) * (np.diff(spans) + 1)).sum()
        numbers += [spans.ravel(), (rng.normal(size=count) * scale * UNIT).astype(np.int64)]
    return Step(BOUND, int(price * PRICE_UNIT), 1 if finer else 0, np.concatenate(numbers))


@pytest.mark.parametrize("finer", [False, True])
@pytest.mark.parametrize("dwell", ["station", "fixed"])
@pytest.mark.parametrize("seed", range(12))
def test_any_messages_give_a_bound_which_is_exact_on_one_timetable(seed, dwell, finer):
    tiny, rng = case(dwell, seed), np.random.default_rng(seed)
    options, instance = Options(**tiny.options), tiny.subject
    problem = Problem.of(instance, options)
    points = some_points(problem, rng)
    ring = Ring(Loop(instance, loop_claim(options, Timetable.original(instance))), points, 0)
    variables, scores = variables_and_scores(problem, points)

    def within(box):
        return ((box.low <= variables) & (variables <= box.high)).all(axis=1)

    assert within(ring.root).all()
    for some in (rng.integers(len(scores), size=count) for count in (1, 1, 1, 2, 2, 3, 5, 30)):
        box = Box(variables[some].min(axis=0), variables[some].max(axis=0))
        inside, box = within(box), ring.tightened(box)
        best = scores[inside].min()
        if box is None:
            assert best == np.inf
            continue
        if len(some) == 1:
            bound = ring.bound(box, random_step(ring, box, rng, 1, 0, finer))[0] / UNIT
            assert min(bound, 1000) == pytest.approx(min(best, 1000), abs=1e-9)
        for scale in (0, 0.01, 0.3):
            ring.target = math.floor(min(np.median(scores[inside]), 1000) * UNIT) + 1000
            bound, ruled_out, left = ring.bound(
                box, random_step(ring, box, rng, scale, scale, finer)
            )
            assert bound / UNIT <= best + 1e-11
            lost = scores[inside & ~within(left)].min(initial=np.inf)
            assert ruled_out / UNIT <= lost + 1e-11
