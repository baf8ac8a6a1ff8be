"""A loop's trips as a graph: a node for each departure, whose time is in seconds.

Nodes 0 to n - 1 are the trains at the origin, which also fix the departures from the last station.
The other stations follow from both ends of the loop towards its middle, which gives two halves
that can be visited at the same time.
"""

import numpy as np

from milp_loop.base.arrays import Ints
from milp_loop.loop.problem import Problem
from milp_loop.loop.timetable import Timetable
from milp_loop.presolve import costs
from milp_loop.presolve.graph.layout import Graph, build_graph, bytes_needed
from milp_loop.presolve.graph.rules import EDGE, Rules, tighten
from milp_loop.presolve.lanes import FEW
from milp_loop.presolve.trip.start import start_messages
from milp_loop.search.windows import Windows


class Grid:
    """The problem's `trips`, each with dwells of its own, which relaxes shared dwells."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        instance, trips = problem.instance, problem.trips
        inner = np.arange(len(problem.runs) - 1)
        middle = len(inner) // 2
        parts = inner[:middle], inner[:middle:-1], inner[middle : middle + 1]
        first = instance.trains + trips * len(parts[0])
        self.halves = instance.trains, first, first + trips * len(parts[1])

        # [trip, 1 + station], origin first: each departure's node, and its time less the node's.
        lap, train = np.divmod(np.arange(trips), instance.trains)
        places = np.concatenate(parts).argsort()
        nodes = instance.trains + trips * places + np.arange(trips)[:, None]
        self.nodes = np.column_stack((train, nodes, train))
        self.shift = np.zeros_like(self.nodes)
        self.shift[:, 0] = lap * instance.cycle
        self.shift[:, -1] = (lap + 1) * instance.cycle - instance.closing_run

        by_station = np.concatenate((np.arange(instance.trains), nodes.T.ravel()))
        self.numbers = by_station.argsort()

        # The last station repeats every cycle, so its laps are folded into one.
        self.periods = [problem.period] * len(inner) + [instance.cycle]

    def graph(self, windows: Windows) -> Graph | None:
        """None if the windows hold no timetable."""
        earliest, latest = self._by_node(windows.origin, windows.departure).T.copy()
        stations = [self._headways(s) for s in range(len(self.periods))]
        rules = self._rules(stations, earliest, latest)
        if not tighten(rules, earliest, latest):
            return None
        costs.require_memory(bytes_needed(rules, earliest, latest))
        limited = self.problem.max_outbound_wait is not None
        graph = build_graph(rules, earliest, latest, outbound=limited)
        if limited:
            self._add_outbound_waits(graph)
        start_messages(graph, stations)
        return graph

    def windows(self, earliest: Ints, latest: Ints) -> Windows:
        spans = np.stack((earliest, latest), axis=-1)
        leaving = spans[self.nodes] + self.shift[..., None]
        return Windows(spans[: self.problem.instance.trains], leaving[:, 1:])

    def times(self, timetable: Timetable) -> Ints:
        calls = timetable.calls(self.problem.instance)
        return self._by_node(calls.origin[: self.problem.instance.trains], calls.departure)

    def timetable(self, times: Ints) -> Timetable:
        """The timetable that leaves each node at its time."""
        leaving = times[self.nodes] + self.shift
        origin = times[: self.problem.instance.trains]
        return self.problem.timetable(origin, leaving[:, 1:] - leaving[:, :1])

    def _by_node(self, origin: Ints, departure: Ints) -> Ints:
        values = np.empty((self.nodes.max() + 1, *origin.shape[1:]), np.int64)
        values[: len(origin)], values[self.nodes[:, 1:-1]] = origin, departure[:, :-1]
        return values

    def _rules(self, stations: list[np.ndarray], earliest: Ints, latest: Ints) -> Rules:
        """Each station's tables cover the seconds from its earliest departure to its latest."""
        problem = self.problem
        surplus, reach = [], []
        used = 0
        for s, (headways, period) in enumerate(zip(stations, self.periods, strict=True)):
            times = np.arange(earliest[headways["tail"]].min(), latest[headways["tail"]].max() + 1)
            costs.require_memory(32 * len(times) * len(self.periods))
            headways["column"] = used - times[0]
            used += len(times)
            times += self.shift[0, s + 1]
            surplus.append(costs.surplus(problem, s, period, times))
            limited = problem.max_platform_load is not None
            reach.append(costs.reach(problem, s, period, times) if limited else times[:0])
        edges = np.concatenate([*stations, self._runs()])
        return Rules(edges, np.concatenate([*surplus, np.zeros(FEW)]), np.concatenate(reach))

    def _headways(self, station: int) -> np.ndarray:
        problem, period = self.problem, self.periods[station]
        trips = problem.trips * period // problem.period
        edges = np.zeros(trips, EDGE)
        edges["head"] = self.nodes[:trips, station + 1]
        edges["tail"] = np.roll(edges["head"], 1)
        edges["shift"][0] = period
        edges["shortest"], edges["longest"] = problem.instance.headway_limits
        weights = problem.access_weights[:, station] / problem.waiting.people
        edges["curvature"] = weights.reshape(-1, trips).sum(axis=0)
        edges["curvature"] += costs.transfer_curvature(problem, station, period)
        edges["headway"] = True
        return edges

    def _runs(self) -> np.ndarray:
        """A run and the dwell that follows it."""
        edges = np.zeros(self.nodes[:, 1:].shape, EDGE)
        edges["tail"], edges["head"] = self.nodes[:, :-1], self.nodes[:, 1:]
        edges["shift"] = np.diff(self.shift)
        shortest, longest = self.problem.dwell_limits
        edges["shortest"] = self.problem.runs + shortest
        edges["longest"] = self.problem.runs + longest
        return edges.ravel()

    def _add_outbound_waits(self, graph: Graph) -> None:
        problem = self.problem
        for s in sorted({link.station for link in problem.waiting.outbound_links}):
            for trip, node in enumerate(self.nodes[:, s]):
                _, times, places = graph.times_of(np.array([node]))
                arrivals = times + self.shift[trip, s] + problem.runs[s]
                graph.outbound[places] += problem.outbound_share(trip, s, arrivals)
