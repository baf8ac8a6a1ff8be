"""The bound of a box when all trains share their dwells.

The certificate names `m` stations, the points. Node `(q, k)` is train `q`'s departure from point
`k`, and node `(q, m)` is that from point 0 a cycle later. Leg `k`, the time from point `k` to the
next, is the same for all trains. So a train and the next keep one headway `H` all the way round.

A rung is such a pair: a headway, and a chain of times of the first train whose legs lie in the
box. It costs the wait of that headway at all stations. It also pays a message for each time of the
first train, and gets one back for each time of the second. It pays a balance for the time at which
the chain begins, and gets that of the time a cycle before its end. In a real timetable all of these
cancel, whatever they are, so it costs at least the sum of the cheapest rungs.

A step may add finer messages, which cancel likewise. A rung then pays one for each time and length
with which its first train begins a leg, and gets back the second train's. And it pays one for the
time and headway with which it begins, and gets back that of the same pair a cycle before its end.

At any one point, a timetable's rungs form a chain of times from train 0 round to train 0. So the
cheapest such chain through a node's time bounds the timetables that have that time. Times at the
ends of a window are ruled out where that reaches the target, the bound that is to be shown.
"""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from milp_loop.base.arrays import Ints
from milp_loop.checker.certificate import Step, require
from milp_loop.checker.exact import LARGE, PRICE_UNIT, UNIT, capped, in_units, small
from milp_loop.checker.graph import FAR, Box, propagated
from milp_loop.checker.loop import Loop

Table = tuple[int, Ints]  # values from a first second on

_CELLS_KEPT = 10**7  # of a box's rungs. Those of a larger box are worked out twice


class Messages(NamedTuple):
    times: list[list[Table]]  # [train][point], and last the balance
    finer: list[list[dict[int, Table]]]  # [train][leg][length], and last [headway]; or empty


class Cells(NamedTuple):
    """A rung at one point, for each time of its first train and each headway."""

    cost: Ints  # of the cheapest rung that has them
    place: Ints  # of the second train in its window; -1 or the window's width if a rule is broken


class Ring:
    """A box's variables are the nodes, train by train, and then the legs."""

    def __init__(self, loop: Loop, points: tuple[int, ...], target: int) -> None:
        trains, count, cycle = loop.trains, len(loop.stations), loop.cycle
        points = points or (count - 1, *range(count - 1))
        order = [(points[0] + k) % count for k in range(count)]
        require(points == tuple(s for s in order if s in points), "its points")
        # Trains are numbered at the origin. If that does not matter, number them at point 0.
        require(points[0] == count - 1 or not loop.numbered, "its points")
        lead = -loop.instance.closing_run if loop.numbered else 0
        self.loop, self.target, self.longest = loop, target, loop.longest
        self.nodes = nodes = np.arange(trains * (len(points) + 1)).reshape(trains, -1)

        # Each station's costs go to the point before it, and are read at that point's time.
        self.slopes = np.zeros((len(points) + 1, cycle), np.int64)
        self.reach = np.full_like(self.slopes, loop.longest)
        self.outbound: dict[int, list[Table]] = {}
        legs = np.zeros((len(points), 2), np.int64)
        k = -1
        for s in order:
            if s in points:
                k += 1
            shift, latest = legs[k].tolist()
            reach = loop.reach(s, cycle)
            charged = [q for q in range(trains) if loop.node(q, s)[0] in loop.graph.outbound]
            require(shift == latest or not (loop.coming[s].total or charged), "its points")
            self.longest = min(self.longest, int(reach.max()))
            if shift == latest:
                slope = np.roll(in_units(*loop.slope(s, cycle)), -shift)
                self.slopes[k] = small(self.slopes[k] + slope, loop.longest)
                self.reach[k] = np.minimum(self.reach[k], np.roll(reach, -shift))
            for q in charged:
                node = loop.node(q, s)[0]
                first = loop.graph.windows.low[node] - shift + (lead if s == count - 1 else 0)
                self.outbound.setdefault(nodes[q, k], []).append((first, loop.graph.outbound[node]))
            legs[k] += loop.legs[(s + 1) % count]
            legs[k] += loop.instance.closing_run if s == count - 1 else 0
        self.curvatures = [  # of the headway behind each train
            sum((loop.curvature(s, (q + 1) % trains, trains) for s in order), Fraction())
            for q in range(trains)
        ]

        low, high = np.full(nodes.shape, -FAR), np.full(nodes.shape, FAR)
        low[:, 0], high[:, 0] = (ends[:trains] + lead for ends in loop.root)
        self.root = Box(np.append(low, legs[:, 0]), np.append(high, legs[:, 1]))

    def tightened(self, box: Box) -> Box | None:
        """The box less what the rules forbid in it; None if no timetable is left."""
        loop, nodes = self.loop, self.nodes
        low, high = map(np.copy, box)
        if (low > high).any():
            return None
        least, most = low[nodes.size :], high[nodes.size :]
        spare, over = loop.cycle - least.sum(), most.sum() - loop.cycle
        least[:], most[:] = np.maximum(least, most - over), np.minimum(most, least + spare)
        lap = np.where(nodes >= nodes[-1, 0], loop.cycle, 0)
        rules: list[tuple[Ints, Ints, Ints | int, Ints | int]] = [
            (nodes[:, :-1], nodes[:, 1:], least, most),
            (nodes[:, 0], nodes[:, -1], loop.cycle, loop.cycle),
            (nodes, np.roll(nodes, -1, axis=0), loop.shortest - lap, self.longest - lap),
        ]
        arcs = [(a, b, up) for a, b, _, up in rules] + [(b, a, -down) for a, b, down, _ in rules]
        rows = [np.reshape(np.broadcast_arrays(*arc), (3, -1)) for arc in arcs]
        if (tight := propagated(Box(low, high), np.hstack(rows))) is None:
            return None
        outbound = sum(self._outbound(tight, node).min() for node in self.outbound)
        return tight if outbound <= loop.graph.outbound_limit * UNIT else None

    def bound(self, box: Box, step: Step) -> tuple[float, float, Box]:
        """A bound of a tight box, a bound of the times that are ruled out, and what is left."""
        constant = math.floor(-self.loop.graph.outbound_limit * step.a / PRICE_UNIT * UNIT)
        charges = {}
        for node in self.outbound:
            charge = self._outbound(box, node) * step.a // PRICE_UNIT
            constant += charge.min()
            charges[node] = capped(charge - charge.min())
        rung = partial(self._rung, box, self._messages(step), charges)
        cells = (box.high - box.low + 1)[: self.nodes.size].sum() * len(self._headways)
        through = self._chains(box, cache(rung) if cells <= _CELLS_KEPT else rung)

        bound = constant + max(int(costs.min()) for costs in through.values())
        if bound >= self.target:
            return bound, math.inf, box
        low, high = map(np.copy, box)
        for node, costs in through.items():
            kept = box.low[node] + np.flatnonzero(costs < min(self.target - constant, 8 * LARGE))
            low[node], high[node] = kept.min(initial=FAR), kept.max(initial=-FAR)
        return bound, self.target, Box(low, high)

    @property
    def _headways(self) -> Ints:
        return np.arange(self.loop.shortest, self.longest + 1)

    def _messages(self, step: Step) -> Messages:
        trains, size = self.nodes.shape
        windows = step.take(2 * trains * (size + 1)).reshape(trains, size + 1, 2).tolist()
        times = [[(first, step.take(last - first + 1)) for first, last in row] for row in windows]
        require(step.b in (0, 1), "a step's kind")
        if not step.b:
            return Messages(times, [])
        spans = step.take(2 * size).reshape(size, 2).tolist()
        require(all(first <= last for row in windows for first, last in row), "a step's size")
        finer = [
            [
                {value: (first, step.take(last - first + 1)) for value in range(least, most + 1)}
                for (least, most), (first, last) in zip(spans, row[:size], strict=True)
            ]
            for row in windows
        ]
        return Messages(times, finer)

    def _chains(self, box: Box, rung: Callable[[int], list[Cells]]) -> dict[int, Ints]:
        """For each time of each node, a bound on the sum of all rungs."""
        nodes, widths = self.nodes.tolist(), box.high - box.low + 1
        trains = len(nodes)
        # The cheapest chain of rungs from train 0 to each train, and from each on to train 0.
        ahead = [[np.zeros(widths[node], np.int64) for node in nodes[0]]]
        behind = ahead.copy()
        cheapest = []
        for q in range(trains):
            cells = rung(q)
            cheapest.append(int(cells[0].cost.min()))
            following = widths[nodes[(q + 1) % trains]]
            ahead.append(list(map(_to_second_train, cells, ahead[q], following)))
        for q in reversed(range(trains)):
            behind.insert(0, list(map(_to_first_train, rung(q), behind[0])))

        through: dict[int, Ints] = {}
        for q in range(1, trains):
            through |= zip(nodes[q], map(np.add, ahead[q], behind[q]), strict=True)
        # Both chains have all the rungs at train 0. So have the two rungs beside it and the rest.
        first, last = rung(0), rung(trains - 1)
        between = capped(np.array(sum(cheapest[1:-1]), dtype=object))
        for k, node in enumerate(nodes[0]):
            through[node] = np.maximum(ahead[-1][k], behind[0][k])
            if trains > 1:
                beside = _to_first_train(first[k], 0 * behind[1][k])
                beside += _to_second_train(last[k], 0 * ahead[-2][k], widths[node])
                through[node] = np.maximum(through[node], beside + between)
        return through

    def _rung(self, box: Box, messages: Messages, charges: dict[int, Ints], q: int) -> list[Cells]:
        """The rung of train `q` and the next, at each point."""
        loop, (low, high), headways = self.loop, box, self._headways
        after = (q + 1) % loop.trains
        own, following = self.nodes[q], self.nodes[after]
        lap = loop.cycle if after == 0 else 0
        costs, places = [], []  # for each point, [time, headway]
        for k, (node, other) in enumerate(zip(own, following, strict=True)):
            times, theirs = (np.arange(low[each], high[each] + 1) for each in (node, other))
            cost = _read(messages.times[q][k], times)[:, None]
            if node in charges:
                cost += charges[node][:, None]
            if k == 0:
                cost = cost + self._balance(messages, q, times)
            if node == own[-1]:
                cost = cost - self._balance(messages, q, times - loop.cycle)
            seconds = times[:, None] % loop.cycle
            place = (times[:, None] + headways - lap - low[other]).clip(-1, len(theirs))
            place[headways > self.reach[k, seconds]] = -1
            back = np.append(-_read(messages.times[after][k], theirs), 8 * LARGE)
            costs.append(capped(cost + back[place] + self.slopes[k, seconds] * headways))
            places.append(place)

        # The least cost of a chain up to each point, and then from each point on.
        legs = [self._leg(box, messages, q, k) for k in range(len(own) - 1)]
        ahead = [capped(costs[0] + in_units(headways**2, self.curvatures[q]))]
        for leg, cost in zip(legs, costs[1:], strict=True):
            ahead.append(capped(cost + leg.forwards(ahead[-1])))
        behind = [np.zeros_like(ahead[-1])]
        for leg, cost in zip(legs[::-1], costs[:0:-1], strict=True):
            behind.insert(0, leg.backwards(capped(behind[0] + cost)))
        return list(map(Cells, map(capped, map(np.add, ahead, behind)), places))

    def _balance(self, messages: Messages, q: int, times: Ints) -> Ints:
        """`[time, headway]`: what the rung behind train `q` pays to begin its lap so."""
        balance = _read(messages.times[q][-1], times)[:, None]
        if not messages.finer:
            return balance
        # These are listed by the time at which the lap ends.
        finer = _read_each(messages.finer[q][-1], self._headways, times + self.loop.cycle)
        return np.asarray(balance + finer.T)

    def _leg(self, box: Box, messages: Messages, q: int, k: int) -> "_Leg":
        loop, (low, high) = self.loop, box
        node, end, leg = self.nodes[q, k], self.nodes[q, k + 1], self.nodes.size + k
        times, lengths = np.arange(low[node], high[node] + 1), np.arange(low[leg], high[leg] + 1)
        tolls = None
        if messages.finer:
            after = (q + 1) % loop.trains
            lap = loop.cycle if after == 0 else 0
            theirs = np.arange(times[0] + loop.shortest, times[-1] + self.longest + 1) - lap
            paid = _read_each(messages.finer[q][k], lengths, times)
            refunded = _read_each(messages.finer[after][k], lengths, theirs)
            tolls = paid[..., None], sliding_window_view(refunded, len(self._headways), axis=1)
        return _Leg(len(times), high[end] - low[end] + 1, low[node] + lengths - low[end], tolls)

    def _outbound(self, box: Box, node: int) -> Ints:
        times = np.arange(box.low[node], box.high[node] + 1)
        waits = np.array([_read(table, times) for table in self.outbound[node]], dtype=object)
        return np.asarray(waits.sum(axis=0))


class _Leg(NamedTuple):
    """Takes the least costs `[time, headway]` from one end of a rung's leg to the other."""

    begins: int  # the number of times at which it may begin
    ends: int
    shifts: Ints  # [length]: from the place of its beginning to that of its end
    tolls: tuple[Ints, Ints] | None  # [length, beginning, headway]: paid, and refunded

    def forwards(self, costs: Ints) -> Ints:
        if self.tolls is None:
            return _least(costs, -self.shifts[-1], len(self.shifts) - 1, self.ends)
        least = np.full((self.ends, costs.shape[1]), LARGE)
        for begins, ends, toll in self._lengths(*self.tolls):
            np.minimum(least[ends], costs[begins] + toll, out=least[ends])
        return capped(least)

    def backwards(self, costs: Ints) -> Ints:
        if self.tolls is None:
            return _least(costs, self.shifts[0], len(self.shifts) - 1, self.begins)
        least = np.full((self.begins, costs.shape[1]), LARGE)
        for begins, ends, toll in self._lengths(*self.tolls):
            np.minimum(least[begins], costs[ends] + toll, out=least[begins])
        return capped(least)

    def _lengths(self, paid: Ints, refunded: Ints) -> Iterator[tuple[slice, slice, Ints]]:
        for length, shift in enumerate(self.shifts.tolist()):
            first, end = max(-shift, 0), min(self.ends - shift, self.begins)
            if first < end:
                toll = paid[length, first:end] - refunded[length, first:end]
                yield slice(first, end), slice(first + shift, end + shift), toll


def _to_second_train(cells: Cells, before: Ints, width: int) -> Ints:
    """The least cost of a rung and of what is `before` its first train, by its second's time."""
    least = np.full(width + 1, LARGE)
    np.minimum.at(least, cells.place.ravel(), (cells.cost + before[:, None]).ravel())
    return capped(least[:-1])


def _to_first_train(cells: Cells, beyond: Ints) -> Ints:
    return capped((cells.cost + np.append(beyond, LARGE)[cells.place]).min(axis=1))


def _read_each(tables: dict[int, Table], keys: Ints, seconds: Ints) -> Ints:
    """`[key, second]`, with 0 where there is no table."""
    nothing = 0, np.zeros(0, np.int64)
    return np.array([_read(tables.get(key, nothing), seconds) for key in keys.tolist()])


def _read(table: Table, seconds: Ints) -> Ints:
    """0 where the table has no value."""
    first, values = table
    return np.asarray(np.append(values, 0)[(seconds - first).clip(-1, len(values))])


def _least(rows: Ints, start: int, width: int, count: int) -> Ints:
    """Row `i` of the answer is the least of the rows from `start + i` to `start + i + width`."""
    rows, covered = rows.take(np.arange(start, start + count + width), 0, mode="clip"), 0
    while covered < width:
        more = min(covered + 1, width - covered)
        rows, covered = np.minimum(rows[:-more], rows[more:]), covered + more
    return rows
