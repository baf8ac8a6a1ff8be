"""A published day as a graph: a node for each departure, whose time is its shift in steps."""

import math

import numpy as np

from milp_loop.base.arrays import Flags, Ints
from milp_loop.day.network import NONE
from milp_loop.day.problem import DayProblem
from milp_loop.presolve import costs
from milp_loop.presolve.graph.layout import Graph, build_graph, bytes_needed
from milp_loop.presolve.graph.rules import EDGE, Rules, tighten
from milp_loop.presolve.lanes import FEW

_FEWEST_STEPS = 4  # each way


class Departures:
    """The morning's calls come first, then the evening's from the end of the day backwards, and
    last those that join the two. So two threads can visit the halves at the same time.
    """

    def __init__(self, problem: DayProblem) -> None:
        self.problem = problem
        edges = _edges(problem)
        parts = _parts(problem, edges)
        self.calls = np.concatenate(parts)  # [node]
        self.nodes = np.zeros(len(problem.day.calls), np.int64)  # [call]
        self.nodes[self.calls] = np.arange(len(self.calls))
        self.numbers = self.calls.argsort().argsort()
        self.halves = 0, len(parts[0]), len(parts[0]) + len(parts[1])
        edges["tail"], edges["head"] = self.nodes[edges["tail"]], self.nodes[edges["head"]]
        self.edges = edges[np.argsort(np.minimum(edges["tail"], edges["head"]), kind="stable")]
        headways = self.edges[self.edges["headway"]]
        wanted = _pairs(problem, self.calls[headways["tail"]], self.calls[headways["head"]])
        # Their costs are laid out in the order of the edges, in which a sweep reads them.
        self._costed = _find(_pairs(problem, problem.ahead, problem.behind), wanted)

    def require_memory(self, stride: int) -> None:
        tables = self.problem.costs.own.nbytes + self.problem.costs.arrived.nbytes * (
            1 + 1 / stride
        )
        if stride <= self.problem.reach:  # Beyond that, nothing can move.
            costs.require_memory(tables + bytes_needed(*self._rules(stride)))

    def graph(self, stride: int = 1) -> Graph:
        """With a `stride`, a time stands for so many steps."""
        problem, tables = self.problem, self.problem.costs
        rules, earliest, latest = self._rules(stride)
        arrived = tables.arrived[:, problem.reach % stride :: stride]
        # The rows that are taken twice are the places to spare.
        surplus = arrived[np.append(self._costed, self._costed[:1].repeat(FEW))]
        surplus *= stride * problem.step / tables.people
        graph = build_graph(rules._replace(surplus=surplus.ravel()), earliest, latest)
        for nodes in graph.batches():
            which, times, places = graph.times_of(nodes)
            own = tables.own[self.calls[nodes][which], problem.reach + stride * times]
            graph.cost[places] += own / tables.people
        graph.cost[: graph.widths[0]] += tables.constant / tables.people
        return graph

    def _rules(self, stride: int) -> tuple[Rules, Ints, Ints]:
        """Without their tables, and with the windows that they leave."""
        edges = self.edges.copy()
        reach = self.problem.reach // stride
        edges["column"][edges["headway"]] = np.arange(len(self._costed)) * (2 * reach + 1) + reach
        edges["shortest"] = -(-edges["shortest"] // stride)
        edges["longest"] //= stride
        rules = Rules(edges, np.empty(0), np.empty(0, np.int64))
        low, high = (steps[self.calls] for steps in self.problem.windows)
        earliest, latest = -(-low // stride), high // stride
        tighten(rules, earliest, latest)
        return rules, earliest, latest

    def shifts(self, times: Ints, stride: int = 1) -> Ints:
        shifts = np.zeros_like(self.nodes)
        shifts[self.calls] = times * stride * self.problem.step
        return shifts


def _edges(problem: DayProblem) -> np.ndarray:
    """Between calls, not yet between nodes."""
    links = problem.links
    edges = np.zeros(len(links.earlier), EDGE)
    edges["tail"], edges["head"] = links.earlier, links.later
    edges["shortest"], edges["longest"] = links.least, links.most
    pairs = _pairs(problem, links.earlier, links.later)
    edges["headway"][_find(pairs, _pairs(problem, problem.ahead, problem.behind))] = True
    return edges[~_implied(problem, edges, pairs)]


def _implied(problem: DayProblem, edges: np.ndarray, pairs: Ints) -> Flags:
    """The clearances that the shortest headway and the longest dwell already keep."""
    network = problem.network
    behind = np.full(len(network.previous), -1)
    leaders, followers = network.successive
    behind[leaders] = followers
    via = behind[edges["tail"]]
    found = (via >= 0) & (network.previous[via] == edges["head"]) & ~edges["headway"]
    found &= edges["longest"] >= 2 * problem.reach
    headway = edges[_find(pairs, _pairs(problem, edges["tail"][found], via[found]))]
    dwell = edges[_find(pairs, _pairs(problem, edges["head"][found], via[found]))]
    found[found] = headway["shortest"] - dwell["longest"] >= edges["shortest"][found]
    return np.asarray(found)


def _pairs(problem: DayProblem, tails: Ints, heads: Ints) -> Ints:
    return tails * len(problem.day.calls) + heads


def _find(pairs: Ints, wanted: Ints) -> Ints:
    """Where each wanted pair first stands."""
    order = np.argsort(pairs, kind="stable")
    return order[np.searchsorted(pairs[order], wanted)]


def _parts(problem: DayProblem, edges: np.ndarray) -> tuple[Ints, Ints, Ints]:
    """The calls of two halves with equal work, and the later ends of the edges between them."""
    low, high = problem.windows
    order = np.argsort(problem.network.departure, kind="stable")
    order = order[problem.network.departure[order] != NONE]
    work = np.cumsum((high - low)[order])
    late, between = np.zeros((2, len(low)), bool)
    late[order] = 2 * work > work[-1]
    tail, head = edges["tail"], edges["head"]
    between[np.where(late[head], head, tail)[late[tail] != late[head]]] = True
    order = _along_trips(problem, order)
    return order[~late[order]], order[(late & ~between)[order]][::-1], order[between[order]][::-1]


def _along_trips(problem: DayProblem, by_time: Ints) -> Ints:
    """Departures after those before them in their trip and at their platform, but a trip's
    together where that is possible. A sweep then reads its memory in order, at twice the speed.
    """
    network = problem.network
    onward, ahead = np.full((2, len(network.previous)), NONE)
    onward[network.previous[network.stops]] = network.stops
    leaders, followers = network.successive
    ahead[followers] = leaders
    following, in_front = onward.tolist(), ahead.tolist()
    placed: dict[int, None] = {NONE: None}
    for first in by_time.tolist():
        call = first
        while call not in placed and (call == first or in_front[call] in placed):
            placed[call] = None
            call = following[call]
    return np.array(list(placed)[1:], np.int64)


def coarse_stride(problem: DayProblem) -> int:
    """The most steps that can be taken at once with the same freedom of dwells.

    A coarse step has fewer times, and its messages are a good start for a fine one.
    """
    limits = problem.day.limits
    freedom = math.gcd(limits.dwell_shorter // problem.step, limits.dwell_longer // problem.step)
    strides = range(problem.reach // _FEWEST_STEPS, 0, -1)
    return next((stride for stride in strides if freedom % stride == 0), 1)


def refine_messages(coarse: Graph, fine: Graph, ratio: float) -> None:
    """Join the coarse messages by straight lines. A coarse time is `ratio` fine ones."""
    slots = coarse.rules.edges["slot"]
    linked = np.flatnonzero((slots >= 0) & (fine.rules.edges["slot"] >= 0))
    for numbers in fine.batches(linked):
        edges = fine.rules.edges[numbers]
        nodes = np.minimum(edges["tail"], edges["head"])
        which, times, _ = fine.times_of(nodes)
        first, last = coarse.earliest[nodes][which], coarse.latest[nodes][which]
        below = np.floor(times / ratio).astype(np.int64).clip(first, last - 1)
        places = slots[numbers][which] + below - first
        low, high = coarse.plain[places], coarse.plain[places + 1]
        places = edges["slot"][which] + times - fine.earliest[nodes][which]
        fine.messages[places] = low + (high - low) * (times / ratio - below)
    fine.plain[:] = fine.messages
