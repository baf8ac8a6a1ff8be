"""The kernels against the enumeration of small random graphs."""

from functools import cache

import numpy as np
import pytest

from milp_loop.presolve.graph.ascent import Ascent
from milp_loop.presolve.graph.layout import build_graph, narrowed
from milp_loop.presolve.graph.messages import sweep
from milp_loop.presolve.graph.rounding import adopt_gains, candidates, totals
from milp_loop.presolve.graph.rules import EDGE, Rules, tighten
from milp_loop.presolve.graph.sweeper import Sweeper
from milp_loop.presolve.lanes import FEW

SEEDS = range(60)


def random_rules(rng, pairs, width):
    """People come in bunches, so slopes are often level, and a full platform leaves holes."""
    edges, seconds = np.zeros(len(pairs), EDGE), np.arange(width)
    edges["tail"], edges["head"] = np.transpose(pairs)
    edges["shift"] = 10 + width
    edges["shortest"] = edges["shift"] - rng.integers(-1, width, len(pairs))
    edges["longest"] = edges["shortest"] + rng.integers(0, 1.5 * width, len(pairs))
    edges["headway"] = rng.random(len(pairs)) < 0.7
    edges["column"] = width * np.arange(len(pairs))
    rate = rng.choice([0, 0.1, 1 / 3], (len(pairs), 1))
    edges["curvature"] = rate[:, 0] / 2 + rng.choice([0, 0, 0.01], len(pairs))
    people = rng.choice([0, 0, 0, 0, 0.3, 1], (len(pairs), width)).cumsum(axis=1)
    latest_next = seconds + edges["shortest"][:, None] + rng.integers(-3, 6, people.shape)
    reach = np.maximum.accumulate(latest_next, axis=1) - seconds
    return Rules(
        edges,
        np.append(people - rate * seconds, np.zeros(FEW)),
        reach.ravel()[: reach.size * rng.integers(2)],
    )


def gap_costs(rules, times):
    """Of timetables `[..., node]`, by the definition."""
    total = np.zeros(times.shape[:-1])
    for edge in rules.edges:
        leaves = times[..., edge["tail"]]
        gap = times[..., edge["head"]] + edge["shift"] - leaves
        allowed = (edge["shortest"] <= gap) & (gap <= edge["longest"])
        if edge["headway"]:
            total += gap * (edge["curvature"] * gap - rules.surplus[edge["column"] + leaves])
            if len(rules.reach):
                allowed &= gap <= rules.reach[edge["column"] + leaves]
        total[~allowed] = np.inf
    return total


@cache
def enumerated(seed, nodes, width):
    """Rules with own costs, and all their timetables with the costs of those."""
    rng = np.random.default_rng(seed)
    times = np.indices([width] * nodes).reshape(nodes, -1).T
    while True:
        pairs = [rng.permutation(2)] if nodes == 2 else rng.integers(nodes, size=(nodes + 3, 2))
        rules, own = random_rules(rng, pairs, width), 3 * rng.random((nodes, width))
        costs = gap_costs(rules, times) + own[range(nodes), times].sum(axis=1)
        feasible = np.isfinite(costs)
        earliest, latest = np.zeros(nodes, np.int64), np.full(nodes, width - 1)
        assert tighten(rules, earliest, latest) == feasible.any()
        if feasible.sum() > 20:
            return rules, own, times[feasible], costs[feasible], earliest, latest


def case(seed, nodes=5, width=6):
    rules, own, times, costs, earliest, latest = enumerated(seed, nodes, width)
    graph = build_graph(rules, earliest, latest)
    which, seconds, places = graph.times_of(np.arange(nodes))
    graph.cost[places] += own[which, seconds]
    return graph, times, costs


def iterate(graph, cutoff):
    """The bound, and the windows of the times that may beat `cutoff`."""
    nodes = len(graph.start)
    keep = np.empty((2, nodes), np.int64)
    bound = sweep(graph, 0, nodes, 0.0, 0.0, 0.0, keep)
    sweep(graph, nodes - 1, -1, 0.0, 0.5, cutoff - bound, keep)
    return bound, keep


@pytest.mark.parametrize("seed", SEEDS)
def test_a_message_is_the_least_over_all_pairs_of_times(seed):
    graph, times, costs = case(seed, nodes=2, width=40)
    cutoff = np.quantile(costs, 0.2) + 1e-9
    bound, keep = iterate(graph, cutoff)
    assert bound == pytest.approx(costs.min(), abs=1e-9)
    good = times[costs <= cutoff]
    assert np.array_equal(keep, [good.min(axis=0), good.max(axis=0)])


@pytest.mark.parametrize("seed", SEEDS)
def test_tight_windows_end_at_the_earliest_and_the_latest_timetable(seed):
    graph, times, _ = case(seed)
    assert np.array_equal([graph.earliest, graph.latest], [times.min(axis=0), times.max(axis=0)])
    assert (times == graph.earliest).all(axis=1).any()
    assert (times == graph.latest).all(axis=1).any()


@pytest.mark.parametrize("seed", SEEDS)
def test_any_messages_give_a_bound_and_rule_out_no_good_time(seed):
    graph, times, costs = case(seed)
    graph.messages[:] = np.random.default_rng(seed).normal(size=len(graph.messages))
    cutoff = np.quantile(costs, 0.05) + 1e-9
    for _ in range(6):
        bound, (first, last) = iterate(graph, cutoff)
        assert bound <= costs.min() + 1e-9
        assert ((first <= times) & (times <= last))[costs <= cutoff].all()


@pytest.mark.parametrize("seed", SEEDS)
def test_the_bound_meets_the_best_timetable(seed):
    graph, _, costs = case(seed)
    ascent = Ascent(graph, Sweeper(np.arange(5)), graph.latest)
    for _ in range(20):
        ascent.step(ascent.value + 1e-9)
    assert (ascent.bound, ascent.value) == pytest.approx((costs.min(), costs.min()), abs=1e-7)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_narrower_graph_costs_the_same(seed):
    graph, times, costs = case(seed)
    iterate(graph, np.inf)
    ends = times[np.random.default_rng(seed).integers(len(times), size=2)]
    narrow = narrowed(graph, ends.min(axis=0), ends.max(axis=0))
    inside = ((narrow.earliest <= times) & (times <= narrow.latest)).all(axis=1)
    assert [totals(narrow, each)[0] for each in times[inside]] == pytest.approx(costs[inside])
    assert iterate(narrow, np.inf)[0] <= costs[inside].min() + 1e-9


@pytest.mark.parametrize("seed", SEEDS)
def test_rounding_and_adopting_keep_the_rules_and_lose_nothing(seed):
    graph, times, costs = case(seed)
    cost_of = dict(zip(map(tuple, times), costs, strict=True))
    assert all(tuple(each) in cost_of for each in candidates(graph, 0.0))
    for best, other in times[np.random.default_rng(seed).integers(len(times), size=(10, 2))]:
        at_most = min(cost_of[tuple(each)] for each in (best, other, np.minimum(best, other)))
        adopt_gains(graph, best, other, 0.0)
        assert cost_of[tuple(best)] <= at_most + 1e-9
