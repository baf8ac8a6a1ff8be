"""How much of a timetable's gain is left when people do not reach the platform to the second."""

from milp_loop.errors import InputError
from milp_loop.instance import Instance
from milp_loop.options import Options
from milp_loop.timetable import Timetable
from milp_loop.waiting import Accounting, Waiting

USUAL_SPREAD = 30


def gain(original: float, optimised: float) -> float:
    """The share of the original's wait that is saved."""
    return 1 - optimised / original if original else 0.0


def gain_at_spread(
    instance: Instance, timetable: Timetable, accounting: Accounting, spread: int
) -> float | None:
    """With every walk spread over ±`spread` s. None if that passes an instance's size limit."""
    try:
        waiting = Waiting(Options(walk_spread=spread).applied_to(instance), accounting)
    except InputError:
        return None
    both = Timetable.original(instance), timetable
    return gain(*(float(waiting.mean_wait(each.calls(instance))) for each in both))
