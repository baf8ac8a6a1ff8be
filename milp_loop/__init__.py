"""Metro loop timetables that minimise passenger waiting, with a proof of how good they are."""

from milp_loop.errors import InputError, SolverError
from milp_loop.evaluation import Evaluation, evaluate
from milp_loop.formats.instances import read
from milp_loop.instance import Instance
from milp_loop.result import Result
from milp_loop.solve import solve
from milp_loop.timetable import Timetable

__all__ = [
    "Evaluation",
    "InputError",
    "Instance",
    "Result",
    "SolverError",
    "Timetable",
    "evaluate",
    "read",
    "solve",
]
