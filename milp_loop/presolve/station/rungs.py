"""The bound of a box: the sum of the least costs of its rungs (a dual decomposition).

A rung is two successive trains, which keep one headway all the way round. On its own, its best
headway and times are a shortest path along the points. Messages make neighbouring rungs agree on
the times of the train that they share: a time's message is paid by the rung behind the train and
refunded to the rung in front. Likewise a train's balance is paid where it leaves the anchor and
refunded where it comes back. A real timetable pays nothing, so any messages give a valid bound.

A visit to a rung works out the best path through each time of one of its trains, its own, and
hands a share of the differences on to the next rung. Going forwards, that is the train behind.

`workspace.py` pictures the memory that a visit works in, and `passages.py` adds finer messages.
"""

from typing import NamedTuple

from milp_loop.base.arrays import Floats, Ints
from milp_loop.presolve.compiled import NEVER, inner, lean_kernel
from milp_loop.presolve.lanes import Reals, filled, lesser, load, lowest, store
from milp_loop.presolve.station.box import Limits, Messages
from milp_loop.presolve.station.passages import (
    Passages,
    extend,
    fan_out,
    hand_on,
    hand_on_lap,
    pay_lap,
    weigh,
)
from milp_loop.presolve.station.ring import Tables
from milp_loop.presolve.station.workspace import (
    OTHER,
    OWN,
    REACH,
    SO_FAR,
    SURPLUS,
    Rung,
    Workspace,
    lay_out,
    rung_behind,
)


class Visit(NamedTuple):
    forwards: bool
    outwards: bool  # the near end is point 0, not the last point
    price: float
    share: float = 0.0  # of a time's regret that is handed on
    passage_share: float = 0.0
    most: float = 0.0  # of a regret that counts
    chained: bool = False  # a path through a time also bears the rungs that were visited before


class Findings(NamedTuple):
    least: Floats  # [rung]: its cost
    through: Floats  # as `Messages.values`: the cost of the best path through each time


@lean_kernel
def visit(
    tables: Tables,
    limits: Limits,
    messages: Messages,
    passages: Passages,
    how: Visit,
    first: int,
    count: int,
    space: Workspace,
    findings: Findings,
) -> None:
    """Visit so many rungs in turn, from `first` on."""
    paths, costs, values = space.paths, space.costs, passages.values
    last, lanes = len(limits.legs), paths.shape[1]
    near, far, step = (0, last, 1) if how.outwards else (last, 0, -1)
    limited, on_passages = len(tables.reach) > 0, len(passages.start) > 0
    for turn in range(count):
        front = first + turn if how.forwards else first - turn
        rung = rung_behind(tables, limits.windows, front, how.forwards, lanes)
        windows = limits.windows[rung.own]
        from_far, from_near = space.from_far[: rung.blocks], space.from_near[: rung.blocks]
        lay_out(windows, lanes, from_far, from_near, space.column, space.width)
        _fill_headways(tables, rung, space.headways)
        _fill_costs(
            tables, limits.windows, messages, how, rung, findings.through, space.column, costs
        )

        # From the far end: the least cost of each time with all the points beyond it.
        for point in range(far, near - step, -step):
            width, column = space.width[point], space.column[point]
            for block in range(rung.blocks):
                here = from_far[block, point]
                rows = paths[here : here + width]
                if point == far:
                    _begin(
                        rows,
                        space.headways,
                        block,
                        tables.curvature[front],
                        tables.shortest,
                        tables.longest,
                    )
                elif on_passages:
                    fan = fan_out(passages, rung, point, point + step)
                    extend(values, fan, block, paths, here, from_far[block, point + step])
                else:
                    _extend(limits.legs, windows, point + step, point, from_far[block], paths)
                _pay(rows, costs, column, space.headways, block, how.forwards, limited)
                if on_passages and point % last == 0:
                    pay_lap(passages, rung, point, block, rows)

        # From the near end: hand on each point's regrets, and go on without them.
        for block in range(rung.blocks):
            for j in range(space.width[near]):
                store(paths, from_near[block, near] + j, 0, filled(paths, 0.0))
        for point in range(near, far + step, step):
            width, column = space.width[point], space.column[point]
            at = messages.base[rung.own, point] + windows[point, 0]
            through = findings.through[at : at + width]
            least = _join(paths, from_near, from_far, point, how.chained, costs, column, through)
            findings.least[front] = least
            if how.share:
                _hand_on(
                    tables.cycle,
                    windows,
                    messages,
                    how,
                    rung.own,
                    point,
                    through,
                    least,
                    costs[OWN, column:],
                )
            for block in range(rung.blocks):
                here = from_near[block, point]
                rows = paths[here : here + width]
                if point != far:
                    _pay(rows, costs, column, space.headways, block, how.forwards, limited)
                if on_passages and point == near:
                    pay_lap(passages, rung, point, block, rows)
                if how.passage_share and point == far:
                    beyond = paths[from_far[block, point] :]
                    hand_on_lap(
                        passages,
                        rung,
                        point,
                        block,
                        rows,
                        beyond,
                        least,
                        how.passage_share,
                        how.most,
                    )
            if point == far:
                break

            to = point + step
            if how.passage_share:
                fan = fan_out(passages, rung, point, to)
                dearest = least + how.most / (1 - how.share)  # before the times' share was taken
                for block in range(rung.blocks):
                    here, there = from_near[block, point], from_far[block, to]
                    weigh(values, fan, block, paths, here, there, through, dearest, space.weights)
                hand_on(values, fan, space.weights, least, how.passage_share, how.most)
            for block in range(rung.blocks):
                if on_passages:
                    fan = fan_out(passages, rung, to, point)
                    extend(values, fan, block, paths, from_near[block, to], from_near[block, point])
                else:
                    _extend(limits.legs, windows, point, to, from_near[block], paths)


@inner
def _fill_headways(tables: Tables, rung: Rung, headways: Reals) -> None:
    lanes = headways.shape[1]
    for k in range(rung.blocks * lanes):
        headway = rung.shortest + k if rung.sign > 0 else rung.longest - k
        if len(tables.following) and tables.shortest <= headway <= tables.longest:
            following = tables.following[rung.front, headway]
            if following[0] > following[1]:  # the pattern forbids it, so it counts as too long
                headway = tables.longest + 1
        headways[k // lanes, k % lanes] = headway


@inner
def _fill_costs(
    tables: Tables,
    windows: Ints,
    messages: Messages,
    how: Visit,
    rung: Rung,
    so_far: Floats,
    columns: Ints,
    costs: Reals,
) -> None:
    """What each time of the two trains costs at each point: NEVER outside its window."""
    last, values = windows.shape[1] - 1, messages.values
    front_row, back_row = (OTHER, OWN) if how.forwards else (OWN, OTHER)
    balance = messages.base[rung.front, last + 1]
    # Train 0 is where a chain begins, whichever way it goes.
    chained = how.chained and rung.other > 0
    for point in range(last + 1):
        first, end = columns[point], columns[point + 1]
        for column in range(first, end):
            costs[OWN, column] = costs[OTHER, column] = NEVER
            costs[SURPLUS, column] = costs[SO_FAR, column] = 0.0
            costs[REACH, column] = tables.longest

        # The first column has the own train's earliest time, and the other's in the first lane.
        own_shift = first - windows[rung.own, point, 0]
        other_shift = own_shift - rung.gap
        front_shift, back_shift = (
            (other_shift, own_shift) if how.forwards else (own_shift, other_shift)
        )
        patterned = point == 0 and len(tables.open_times) > 0

        window, message = windows[rung.back, point], messages.base[rung.back, point]
        for time in range(max(window[0], first - back_shift), min(window[1] + 1, end - back_shift)):
            if not patterned or tables.open_times[rung.back, tables.lead + time]:
                costs[back_row, time + back_shift] = -values[message + time]
            if chained and not how.forwards:
                costs[SO_FAR, time + back_shift] = so_far[message + time]

        window, message = windows[rung.front, point], messages.base[rung.front, point]
        begin = max(window[0], first - front_shift)
        second = begin % tables.cycle
        for time in range(begin, min(window[1] + 1, end - front_shift)):
            column, cost = time + front_shift, values[message + time]
            if point == last:
                cost -= values[balance + time - tables.cycle]
            else:
                costs[SURPLUS, column] = tables.surplus[point, second]
                if point == 0:
                    cost += values[balance + time]
                if len(tables.reach):
                    costs[REACH, column] = tables.reach[point, second]
                if how.price:
                    cost += (
                        how.price * tables.outbound[point, tables.column[rung.front, point] + time]
                    )
            if not patterned or tables.open_times[rung.front, tables.lead + time]:
                costs[front_row, column] = cost
            if chained and how.forwards:
                costs[SO_FAR, column] = so_far[message + time]
            second = second + 1 if second + 1 < tables.cycle else 0


@inner
def _begin(
    rows: Reals, headways: Reals, block: int, curvature: float, shortest: int, longest: int
) -> None:
    """Paths from the far end bear the cost of their headway alone: NEVER beyond its limits."""
    zero, headway = filled(rows, 0.0), load(headways, block, 0)
    cost = headway * headway * curvature
    cost = cost - lesser(headway - shortest, zero) * NEVER
    cost = cost - lesser(headway * -1.0 + longest, zero) * NEVER
    for j in range(len(rows)):
        store(rows, j, 0, cost)


@inner
def _pay(
    rows: Reals,
    costs: Reals,
    column: int,
    headways: Reals,
    block: int,
    forwards: bool,
    limited: bool,
) -> None:
    """Add the costs from `column` on to a point's paths. `limited` says that there is a reach."""
    headway = load(headways, block, 0)
    for j in range(len(rows)):
        own, other = column + j, column + j + block * rows.shape[1]
        cost = load(rows, j, 0) + costs[OWN, own] + load(costs, OTHER, other)
        surplus = load(costs, SURPLUS, other) if forwards else filled(rows, costs[SURPLUS, own])
        if limited:
            reach = load(costs, REACH, other) if forwards else filled(rows, costs[REACH, own])
            cost = cost - lesser(reach - headway, filled(rows, 0.0)) * NEVER
        store(rows, j, 0, cost - headway * surplus)


@inner
def _extend(legs: Ints, windows: Ints, point: int, to: int, starts: Ints, paths: Reals) -> None:
    """Give each time at a neighbouring point the best of the paths that a leg can bring to it."""
    shortest, longest = legs[min(point, to), 0], legs[min(point, to), 1]
    offset = windows[to, 0] - windows[point, 0] + (-longest if to > point else shortest)
    sources = paths[starts[point] : starts[point] + windows[point, 1] - windows[point, 0] + 1]
    targets = paths[starts[to] : starts[to] + windows[to, 1] - windows[to, 0] + 1]
    length = longest - shortest + 1
    # Target `j` gets the least of the `length` sources from `offset + j` on. The sources of
    # `length` targets in a row have one in common, the pivot. Running minima down and up from it
    # give each target's in two steps, however long `length` is.
    begin = 0
    while begin < len(targets):
        end = min(begin + length, len(targets))
        pivot = offset + begin + length - 1
        best = filled(sources, NEVER)
        for k in range(max(offset + end, 0), min(pivot + 1, len(sources))):
            best = lesser(best, load(sources, k, 0))
        for j in range(end - 1, begin - 1, -1):
            if 0 <= offset + j < len(sources):
                best = lesser(best, load(sources, offset + j, 0))
            store(targets, j, 0, best)
        best = filled(sources, NEVER)
        for j in range(begin + 1, end):
            if 0 <= pivot + j - begin < len(sources):
                best = lesser(best, load(sources, pivot + j - begin, 0))
            store(targets, j, 0, lesser(best, load(targets, j, 0)))
        begin = end


@inner
def _join(
    paths: Reals,
    from_near: Ints,
    from_far: Ints,
    point: int,
    chained: bool,
    costs: Reals,
    column: int,
    through: Floats,
) -> float:
    """Fill in the cost of the best path through each time at a point. Returns the least."""
    least = NEVER
    for j in range(len(through)):
        best = filled(paths, NEVER)
        for block in range(len(from_far)):
            cost = load(paths, from_near[block, point] + j, 0)
            if chained:
                cost = cost + load(costs, SO_FAR, column + j + block * paths.shape[1])
            best = lesser(best, cost + load(paths, from_far[block, point] + j, 0))
        through[j] = lowest(best)
        least = min(least, through[j])
    return least


@inner
def _hand_on(
    cycle: int,
    windows: Ints,
    messages: Messages,
    how: Visit,
    train: int,
    point: int,
    through: Floats,
    least: float,
    own_costs: Reals,
) -> None:
    """Move a share of each time's regret to the next rung. The anchor's goes to both its ends."""
    values, base = messages.values, messages.base[train]
    last = len(windows) - 1
    message = base[point] + windows[point, 0]
    for j in range(len(through)):
        amount = how.share * min(through[j] - least, how.most)
        own_costs[j] -= amount
        if 0 < point < last:
            values[message + j] += amount if how.forwards else -amount
            continue
        time = windows[0, 0] + j
        values[base[last + 1] + time] += amount / 2 if point == last else -amount / 2
        if how.forwards:
            values[message + j] += amount
        else:
            values[base[0] + time] -= amount / 2
            values[base[last] + time + cycle] -= amount / 2
