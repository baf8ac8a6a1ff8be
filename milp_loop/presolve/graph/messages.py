"""Sequential tree-reweighted message passing (TRW-S).

Messages only move cost between a node and its edges, so every timetable's total stays as it is,
and the sum of the parts' minima is a valid bound whatever the messages are.
"""

import numpy as np

from milp_loop.base.arrays import Floats, Ints
from milp_loop.presolve.compiled import NEVER, lean_kernel
from milp_loop.presolve.graph.layout import Graph
from milp_loop.presolve.graph.sending import Ends, Scratch, send
from milp_loop.presolve.lanes import FEW, few, lesser, load_few, lowest, store_few


def sweep(
    graph: Graph, begin: int, end: int, price: float, momentum: float, slack: float, keep: Ints
) -> float:
    """Visit the nodes from `begin` towards `end`, each sending messages to those not yet visited.

    Returns their part of the bound. On the way back, `keep[:, node]` becomes the first and the last
    time whose belief is at most `slack` above the node's best.
    """
    scratch = Scratch.of(int((graph.latest - graph.earliest).max()) + 1)
    belief = np.zeros(scratch.zero)
    return _sweep(graph, begin, end, price, momentum, slack, keep, belief, scratch)


@lean_kernel
def _sweep(
    graph: Graph,
    begin: int,
    end: int,
    price: float,
    momentum: float,
    slack: float,
    keep: Ints,
    belief: Floats,
    scratch: Scratch,
) -> float:
    edges, messages, plain = graph.rules.edges, graph.messages, graph.plain
    direction = 1 if end > begin else -1
    bound = 0.0
    for node in range(begin, end, direction):
        earliest, start = graph.earliest[node], graph.start[node]
        width = graph.latest[node] - earliest + 1
        links = range(graph.first_link[node], graph.first_link[node + 1])

        # The node's belief: its own costs plus its messages.
        for i in range(np.uint64(width)):
            belief[i] = graph.cost[np.uint64(start) + i]
        for i in range(np.uint64(width if price else 0)):
            belief[i] += price * graph.outbound[np.uint64(start) + i]
        store_few(belief, width, few(NEVER))
        ahead = 0
        for link in links:
            slot = edges[graph.links[link, 0]]["slot"]
            for i in range(0, width, FEW):
                store_few(belief, i, load_few(belief, i) + load_few(messages, slot + i))
            if (graph.links[link, 1] - node) * direction > 0:
                ahead += 1
        best = few(NEVER)
        for i in range(0, width, FEW):
            best = lesser(best, load_few(belief, i))
        least = lowest(best)
        bound += least
        share = 1 / max(ahead, len(links) - ahead, 1)

        for link in links:
            number, other = graph.links[link, 0], graph.links[link, 1]
            edge = edges[number]
            slot = edge["slot"]
            if (other - node) * direction > 0:
                for i in range(0, width, FEW):
                    part = (load_few(belief, i) - least) * share
                    store_few(scratch.reals, scratch.zero + i, part - load_few(messages, slot + i))
                first = graph.earliest[other]
                wanted = graph.latest[other] - first + 1
                if edge["tail"] == node:
                    ends = Ends(True, earliest, first, width, wanted)
                else:
                    ends = Ends(False, first, earliest, width, wanted)
                send(graph.rules, number, ends, scratch, messages)
            elif direction < 0:
                # This sweep is done with the message. Let it go on changing as it just did.
                for i in range(slot, slot + width, FEW):
                    now = load_few(messages, i)
                    store_few(messages, i, now + (now - load_few(plain, i)) * momentum)
                    store_few(plain, i, now)

        if direction < 0:
            first, last = 0, width - 1
            while first < last and belief[first] - least > slack:
                first += 1
            while first < last and belief[last] - least > slack:
                last -= 1
            keep[0, node], keep[1, node] = earliest + first, earliest + last
    return bound
