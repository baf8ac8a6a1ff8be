"""A day's optimum as one plain minimum cut in OR-Tools: the peer of `retime`.

python -m benchmarks.min_cut small-day --step 15

A node for each departure and step says whether the departure moves at least so far (Ishikawa,
2003). The rules are arcs that no cut can afford. The day is read, and its costs are worked out, by
milp-loop. Nothing is written, and ties are not broken.
"""

import argparse
import json

import numpy as np

from milp_loop import read
from milp_loop.day.problem import DayProblem
from milp_loop.search.retiming import DayOptions

_UNIT = 1000  # capacities are whole numbers: so many to a person-second
_UNCUT = 2**50


def best_shifts(problem: DayProblem) -> np.ndarray:
    from ortools.graph.python.max_flow import SimpleMaxFlow

    (low, high), reach, costs = problem.windows, problem.reach, problem.costs
    first = 2 + np.cumsum(high - low) - (high - low)
    yes, no, count = 0, 1, 2 + (high - low).sum()  # the source, the sink, and all nodes
    flow = SimpleMaxFlow()

    def node(calls, steps):
        """Of `steps[call] >= steps`; it is true on the source's side of the cut."""
        free = np.where(steps > high[calls], no, first[calls] + steps - low[calls] - 1)
        return np.where(steps <= low[calls], yes, free)

    def charge(tails, heads, capacities):
        """Where the tail is true and the head is not."""
        tails, heads, capacities = np.broadcast_arrays(tails, heads, capacities)
        kept = (tails != no) & (heads != yes) & (capacities > 0)
        flow.add_arcs_with_capacity(tails[kept], heads[kept], capacities[kept])

    # -arrived(a) * (b - a) is a cost of `a` alone, and one of each step of `a` with each of `b`.
    ahead, behind, steps = problem.ahead, problem.behind, np.arange(-reach, reach + 1)
    arrived = costs.arrived * problem.step
    own = costs.own.copy()
    np.add.at(own, ahead, arrived * (steps - high[behind][:, None]))
    np.add.at(own, behind, -arrived[np.arange(len(ahead)), low[ahead] + reach][:, None] * steps)
    rise = np.zeros(count)
    calls = np.arange(len(low))
    tails, heads, slack = problem.links.arcs
    for k in steps[1:]:
        np.add.at(rise, node(calls, k), own[:, reach + k] - own[:, reach + k - 1])
        charge(node(calls, k), node(calls, k - 1), _UNCUT)
        charge(node(heads, k), node(tails, k - slack), _UNCUT)
        newcomers = np.rint((arrived[:, reach + k] - arrived[:, reach + k - 1]) * _UNIT)
        newcomers = np.where(k > low[ahead], newcomers, 0).astype(np.int64)
        charge(
            node(ahead, k)[:, None],
            node(behind[:, None], steps[1:]),
            newcomers[:, None] * (steps[1:] <= high[behind][:, None]),
        )
    rise = np.rint(rise[2:] * _UNIT).astype(np.int64)
    charge(np.arange(2, count), no, rise)
    charge(yes, np.arange(2, count), -rise)

    flow.add_arc_with_capacity(yes, no, 0)  # so that both exist
    if flow.solve(yes, no) != flow.OPTIMAL:
        raise SystemExit("OR-Tools found no cut")
    true = np.zeros(count, np.int64)
    true[flow.get_source_side_min_cut()] = 1
    so_far = np.concatenate(([0], np.cumsum(true)))
    return (low + so_far[first + high - low] - so_far[first]) * problem.step


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("day")
    parser.add_argument("--step", type=int)
    parser.add_argument("--json", action="store_true", help="the answer is always JSON")
    given = parser.parse_args()
    problem = DayProblem(DayOptions(step=given.step).applied_to(read(given.day)))
    print(json.dumps({"mean_time": problem.score(best_shifts(problem))}))


if __name__ == "__main__":
    main()
