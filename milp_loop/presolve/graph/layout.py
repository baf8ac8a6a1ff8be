"""Rules with windows, costs and messages, laid out in flat arrays for the kernels.

Nodes are numbered in the order in which a sweep visits them. A node's window holds the times that
it may still take. Windows are always tight (see `tighten`), and never change: a graph with narrower
ones is a new graph.
"""

from typing import NamedTuple

import numpy as np

from milp_loop.base.arrays import Floats, Ints
from milp_loop.presolve.compiled import inner, kernel
from milp_loop.presolve.graph.rules import Rules, gap_cost
from milp_loop.presolve.lanes import FEW

_TIMES_AT_ONCE = 50_000


class Graph(NamedTuple):
    rules: Rules
    earliest: Ints  # [node]
    latest: Ints
    start: Ints  # [node]: where its window begins in `cost` and `outbound`
    cost: Floats
    outbound: Floats  # empty without an outbound limit

    # The edges that carry messages. A node's are links[first_link[node] : first_link[node + 1]].
    first_link: Ints
    links: Ints  # [link, 2]: an edge, and the node at its other end

    # Between iterations, an edge's slot holds its message to the end with the lower number.
    # Slots are whole lanes long (see `lanes.py`), and what lies past a window means nothing.
    messages: Floats  # with momentum
    plain: Floats  # without it

    @property
    def widths(self) -> Ints:
        return self.latest - self.earliest + 1

    @property
    def nbytes(self) -> int:
        """Without the tables, which narrower graphs share."""
        return sum(array.nbytes for array in (self.rules.edges, *self[1:]))

    def batches(self, numbers: Ints | None = None) -> list[Ints]:
        """Numbers of nodes or edges, so few at a time that arrays of all their times stay small."""
        numbers = np.arange(len(self.start)) if numbers is None else numbers
        return np.array_split(numbers, len(self.cost) // _TIMES_AT_ONCE + 1)

    def times_of(self, nodes: Ints) -> tuple[Ints, Ints, Ints]:
        """For all times of some nodes: the index in `nodes`, the time, and its place in `cost`."""
        widths = self.latest[nodes] - self.earliest[nodes] + 1
        which = np.repeat(np.arange(len(nodes)), widths)
        past = np.arange(len(which)) - _starts(widths)[which]
        return which, self.earliest[nodes][which] + past, self.start[nodes][which] + past


def bytes_needed(rules: Rules, earliest: Ints, latest: Ints) -> int:
    """The memory of a graph, with a tenth more for a narrower one."""
    values = (latest - earliest + 1).sum() + 2 * _slot_sizes(rules.edges, earliest, latest).sum()
    return int(1.1 * 8 * values)


def build_graph(rules: Rules, earliest: Ints, latest: Ints, outbound: bool = False) -> Graph:
    """A graph on tight windows, to which the caller adds each node's own costs."""
    edges = rules.edges.copy()
    widths = latest - earliest + 1
    twins = _merge_twins(edges, len(widths))
    sizes = _slot_sizes(edges, earliest, latest)
    sizes[twins] = 0
    edges["slot"] = np.where(sizes, _starts(sizes), -1)
    linked = np.flatnonzero(sizes)
    ends = np.concatenate((edges["tail"][linked], edges["head"][linked]))
    order = np.argsort(ends, kind="stable")
    graph = Graph(
        rules._replace(edges=edges),
        earliest.copy(),
        latest.copy(),
        _starts(widths),
        np.zeros(widths.sum()),
        np.zeros(widths.sum() if outbound else 0),
        np.searchsorted(ends[order], np.arange(len(widths) + 1)),
        np.stack((np.tile(linked, 2)[order], np.roll(ends, len(linked))[order]), axis=-1),
        np.zeros(sizes.sum()),
        np.zeros(sizes.sum()),
    )
    _fold(graph)
    return graph


def narrowed(graph: Graph, earliest: Ints, latest: Ints, rules: Rules | None = None) -> Graph:
    """A copy on tight windows within the graph's own, with its costs and messages.

    `rules` may be the graph's with narrower limits.
    """
    narrow = build_graph(rules or graph.rules, earliest, latest, len(graph.outbound) > 0)
    _inherit(narrow, graph)
    return narrow


def _starts(sizes: Ints) -> Ints:
    return np.cumsum(sizes) - sizes


def _merge_twins(edges: np.ndarray, nodes: int) -> Ints:
    """Give the limits of a free edge to another between the same nodes. Returns the free ones."""
    tail, head = edges["tail"], edges["head"]
    pair = np.minimum(tail, head) * nodes + np.maximum(tail, head)
    order = np.lexsort((~edges["headway"], pair))  # a pair's headway comes first
    leader = order[np.searchsorted(pair[order], pair)]
    twins = np.flatnonzero((leader != np.arange(len(edges))) & ~edges["headway"])
    for twin, edge in ((edges[k], edges[leader[k]]) for k in twins):
        least, most = twin["shortest"] - twin["shift"], twin["longest"] - twin["shift"]
        if twin["tail"] != edge["tail"]:
            least, most = -most, -least
        edge["shortest"] = max(edge["shortest"], least + edge["shift"])
        edge["longest"] = min(edge["longest"], most + edge["shift"])
    return twins


def _slot_sizes(edges: np.ndarray, earliest: Ints, latest: Ints) -> Ints:
    """An edge needs messages if both its ends can move, and it has a cost or a limit in reach."""
    tail, head = edges["tail"], edges["head"]
    widths = latest - earliest + 1
    matters = earliest[head] + edges["shift"] - latest[tail] < edges["shortest"]
    matters |= edges["headway"]
    matters |= latest[head] + edges["shift"] - earliest[tail] > edges["longest"]
    matters &= (tail != head) & (np.minimum(widths[tail], widths[head]) > 1)
    whole_lanes = -(-np.maximum(widths[tail], widths[head]) // FEW) * FEW
    return np.where(matters, whole_lanes, 0)


@kernel
def _fold(graph: Graph) -> None:
    """Make a headway that depends on one node alone a cost of that node."""
    for number in range(len(graph.rules.edges)):
        edge = graph.rules.edges[number]
        if edge["headway"] and edge["slot"] < 0:
            tail, head = edge["tail"], edge["head"]
            node = tail if graph.earliest[tail] < graph.latest[tail] else head
            for i in range(graph.latest[node] - graph.earliest[node] + 1):
                tail_time = graph.earliest[tail] + (i if tail == node else 0)
                head_time = graph.earliest[head] + (i if head == node else 0)
                cost = gap_cost(graph.rules, number, tail_time, head_time)
                graph.cost[graph.start[node] + i] += cost
            edge["headway"] = False


@kernel
def _inherit(narrow: Graph, wide: Graph) -> None:
    for node in range(len(narrow.start)):
        skipped = narrow.earliest[node] - wide.earliest[node]
        width = narrow.latest[node] - narrow.earliest[node] + 1
        to, source = narrow.start[node], wide.start[node] + skipped
        _add(narrow.cost, to, wide.cost, source, width)
        if len(wide.outbound):
            _add(narrow.outbound, to, wide.outbound, source, width)
        for link in range(narrow.first_link[node], narrow.first_link[node + 1]):
            number = narrow.links[link, 0]
            to, source = narrow.rules.edges[number]["slot"], wide.rules.edges[number]["slot"]
            if narrow.links[link, 1] > node and source >= 0:
                _add(narrow.messages, to, wide.messages, source + skipped, width)
                _add(narrow.plain, to, wide.plain, source + skipped, width)


@inner
def _add(totals: Floats, to: int, values: Floats, source: int, count: int) -> None:
    # Unsigned indices let a loop vectorise.
    for i in range(np.uint64(count)):
        totals[np.uint64(to) + i] += values[np.uint64(source) + i]
