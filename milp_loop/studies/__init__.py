"""Many runs at once: on all cores or on a Dask cluster, saved as they finish."""

from milp_loop.studies.heuristics import gaps
from milp_loop.studies.reproduction import reproduce
from milp_loop.studies.sensitivity import sweep
from milp_loop.studies.study import Findings

__all__ = ["Findings", "gaps", "reproduce", "sweep"]
