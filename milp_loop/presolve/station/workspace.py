"""How the paths and costs of one rung are laid out in memory.

A path's cost has a row for each own time of a point, and in that row a lane for each headway (see
`lanes.py`). Where the headways outnumber the lanes, they take several blocks of rows:

             from_far[block, point]                 from_near[block, point]
             v         v           v                v             v
    block 0  | point 0 | point 1   | ... | last     | even points | odd points |
    block 1  | point 0 | point 1   | ... | last     | even points | odd points |

Paths from the far end are kept for all points. Those from the near end are needed only for the
next point, so they take turns in two stretches as long as the widest window.

The other train's time rises by a second with each row and with each lane. So all lanes of a row
find their costs side by side, in a table with a column for each time:

             column[point]                          column[point + 1]
             v                                      v
    OWN      | row 0, row 1, ...   | unused         |
    OTHER    | row 0's lanes, of all blocks |       |
               | row 1's lanes, of all blocks |     |
"""

from typing import NamedTuple, Self

import numpy as np

from milp_loop.base.arrays import Ints
from milp_loop.presolve.compiled import NEVER, inner
from milp_loop.presolve.lanes import Precision, Reals, empty_rows, lanes_of
from milp_loop.presolve.station.ring import Tables

# The rows of the table of costs. The surplus and the reach are those of the train in front, and
# SO_FAR is the cost of the rungs beyond the other train.
OWN, OTHER, SURPLUS, REACH, SO_FAR = range(5)


class Rung(NamedTuple):
    front: int  # the train in front, whose number is also the rung's
    back: int
    own: int  # one of the two
    other: int
    sign: float  # 1 if the own train is in front, and so pays its messages; else -1
    gap: int  # the other train's time less the own train's, in the first lane
    shortest: int  # of the headways that the windows allow
    longest: int
    blocks: int


class Workspace(NamedTuple):
    """One thread's memory, as pictured above. It is laid out afresh for each rung."""

    paths: Reals  # [row, lane]
    costs: Reals  # [OWN to SO_FAR, column]
    headways: Reals  # [block, lane]
    weights: Reals  # of the passages over one leg
    from_far: Ints
    from_near: Ints
    column: Ints
    width: Ints  # [point]: the number of own times

    @classmethod
    def of(cls, tables: Tables, windows: Ints, lengths: int, precision: Precision) -> Self:
        """`lengths` is the most that a leg has, or 0 without passages."""
        widths = windows[..., 1] - windows[..., 0] + 1
        points, widest = widths.shape[1], widths.max()
        lanes = lanes_of(precision)
        blocks = max(tables.longest - tables.shortest, 0) // lanes + 1
        return cls(
            paths=empty_rows(blocks * int(widths.sum(axis=1).max() + 2 * widest), precision),
            costs=np.empty((SO_FAR + 1, points * (widest + blocks * lanes)), precision),
            headways=empty_rows(blocks, precision),
            weights=np.full(lengths * widest, NEVER, precision),
            from_far=np.zeros((blocks, points), np.int64),
            from_near=np.zeros((blocks, points), np.int64),
            column=np.zeros(points + 1, np.int64),
            width=np.zeros(points, np.int64),
        )


@inner
def rung_behind(tables: Tables, windows: Ints, front: int, forwards: bool, lanes: int) -> Rung:
    """Going forwards, the own train is the one at the back."""
    back = (front + 1) % len(windows)
    lap = tables.cycle if back == 0 else 0
    shortest, longest = tables.shortest, tables.longest
    for point in range(windows.shape[1]):
        shortest = max(shortest, windows[back, point, 0] + lap - windows[front, point, 1])
        longest = min(longest, windows[back, point, 1] + lap - windows[front, point, 0])
    blocks = max(longest - shortest, 0) // lanes + 1
    if forwards:
        return Rung(front, back, back, front, -1.0, lap - longest, shortest, longest, blocks)
    return Rung(front, back, front, back, 1.0, shortest - lap, shortest, longest, blocks)


@inner
def lay_out(
    windows: Ints, lanes: int, from_far: Ints, from_near: Ints, column: Ints, width: Ints
) -> None:
    """Give each point its rows and columns, for as many blocks as `from_far` has."""
    row = widest = 0
    for point in range(len(windows)):
        width[point] = windows[point, 1] - windows[point, 0] + 1
        column[point + 1] = column[point] + width[point] + len(from_far) * lanes
        widest = max(widest, width[point])
    for block in range(len(from_far)):
        for point in range(len(windows)):
            from_far[block, point] = row
            row += width[point]
        for point in range(len(windows)):
            from_near[block, point] = row + point % 2 * widest
        row += 2 * widest
