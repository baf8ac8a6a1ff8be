"""Simulated annealing on the mean wait, which finds the legs that a descent should start from.

It knows the limits of headways and legs, but not the operator's limits or a pattern. A move gives
one train a new time, or one point a new lag. It weighs a lane of neighbouring seconds at once, and
takes the cheapest after adding Gumbel noise, which samples the Boltzmann distribution.
"""

from typing import NamedTuple

import numpy as np

from milp_loop.base.arrays import Floats, Ints
from milp_loop.presolve.compiled import NEVER, inner, lean_kernel
from milp_loop.presolve.lanes import Reals, filled, lanes_of, load, store
from milp_loop.presolve.station.ring import Tables

_LANES = lanes_of(np.float32)
_NOISE = 2**14  # numbers, from which each move takes a stretch
_COLDEST = 0.004  # as all temperatures: in standard deviations of one train's cost
_MOVE_WORK, _LOOKUP_WORK = 80, 4


class Annealed(NamedTuple):
    times: Ints
    legs: Ints
    wait: float
    work: int


class Annealer:
    def __init__(self, tables: Tables, legs: Ints, rng: np.random.Generator) -> None:
        self._tables, self._legs = tables, legs
        seconds = np.arange(2 * tables.cycle + _LANES) % tables.cycle
        self._surplus = tables.surplus.take(seconds, axis=1).astype(np.float32)
        self._noise = -rng.gumbel(size=(1, _NOISE + _LANES)).astype(np.float32)
        headway = tables.cycle / len(tables.curvature)
        self._deviation = headway * np.sqrt(tables.surplus.var(axis=1).sum())

    def anneal(self, times: Ints, legs: Ints, hottest: float, sweeps: int, seed: int) -> Annealed:
        """`times` must keep the limits of headways. A sweep moves every train and point once."""
        tables, cycle = self._tables, self._tables.cycle
        times = np.append(times, times[0] + cycle)
        lags = np.append(0, np.cumsum(legs))
        temperatures = self._deviation * np.geomspace(hottest, _COLDEST, sweeps)
        draws = np.random.default_rng(seed).integers(_NOISE, size=sweeps)
        space = np.tile(np.arange(_LANES, dtype=np.float32), (2, 1))
        curvature = float(tables.curvature.mean())
        _anneal(
            self._surplus,
            curvature,
            tables.shortest,
            tables.longest,
            self._legs,
            times,
            lags,
            temperatures,
            draws,
            self._noise,
            space,
        )
        headways = np.diff(times)
        leaving = (times[:-1, None] + lags[:-1]) % cycle
        surplus = tables.surplus[np.arange(len(legs)), leaving].sum(axis=1)
        wait = float(headways @ (curvature * headways - surplus))
        moves, lookups = len(times) + len(lags), 3 * leaving.size
        work = sweeps * (_MOVE_WORK * moves + _LOOKUP_WORK * lookups)
        return Annealed(times[:-1], np.diff(lags), wait, work)


@lean_kernel
def _anneal(
    surplus: Reals,
    curvature: float,
    shortest: int,
    longest: int,
    legs: Ints,
    times: Ints,
    lags: Ints,
    temperatures: Floats,
    draws: Ints,
    noise: Reals,
    space: Reals,
) -> None:
    """`times` and `lags` end with their first again, a cycle later. `space[1]` counts the lanes."""
    trains, points = len(times) - 1, len(lags) - 1
    cycle = lags[points]
    for sweep in range(len(temperatures)):
        draw, temperature = draws[sweep], temperatures[sweep]
        for train in range(trains if trains > 1 else 0):
            draw = (draw * 1237 + 1) % _NOISE
            before = times[train - 1] if train else times[trains - 1] - cycle
            after = times[train + 1]
            last = min(before + longest, after - shortest)
            first = max(before + shortest, after - longest)
            first = max(first, min(times[train] - draw % _LANES, last + 1 - _LANES))
            ahead, own = 0.0, filled(surplus, 0.0)
            second_ahead, second = before % cycle, first % cycle
            for point in range(points):
                ahead += surplus[point, second_ahead + lags[point]]
                own = own + load(surplus, point, second + lags[point])
            leading = load(space, 1, 0) + (first - before)
            trailing = leading * -1.0 + (after - before)
            cost = leading * (leading * curvature - ahead) + trailing * (trailing * curvature - own)
            store(space, 0, 0, cost + load(noise, 0, draw) * temperature)
            times[train] = first + _cheapest(space, last - first + 1)
            times[trains] = times[0] + cycle

        for point in range(points if points > 1 else 0):
            draw = (draw * 1237 + 1) % _NOISE
            before = lags[point - 1] if point else lags[points - 1] - cycle
            after = lags[point + 1]
            last = min(before + legs[point - 1, 1], after - legs[point, 0])
            first = max(before + legs[point - 1, 0], after - legs[point, 1])
            first = max(first, min(lags[point] - draw % _LANES, last + 1 - _LANES))
            cost = load(noise, 0, draw) * temperature
            offset = (times[0] + first) % cycle - times[0]
            for train in range(trains):
                headway = times[train + 1] - times[train]
                cost = cost - load(surplus, point, times[train] + offset) * headway
            store(space, 0, 0, cost)
            lags[point] = first + _cheapest(space, last - first + 1)
            lags[points] = lags[0] + cycle

        # Lags count from the anchor, which has moved too.
        for train in range(trains + 1):
            times[train] += lags[0]
        for point in range(points, -1, -1):
            lags[point] -= lags[0]


@inner
def _cheapest(space: Reals, count: int) -> int:
    best, least = 0, NEVER
    for lane in range(min(count, _LANES)):
        if space[0, lane] < least:
            best, least = lane, space[0, lane]
    return best
