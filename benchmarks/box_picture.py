"""Draw `docs/box.png`: three boxes of a Beijing Line 2 instance, and their bounds.

python -m benchmarks.box_picture
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from milp_loop import Instance, read, solve
from milp_loop.loop.problem import Problem
from milp_loop.presolve.station.box import Box, first_messages, widest_limits
from milp_loop.presolve.station.ring import Ring
from milp_loop.presolve.station.rounds import ascend
from milp_loop.presolve.station.sweeps import Sweeper
from milp_loop.search.options import Options

INSTANCE, STATION = "beijing2-2014-up-offpeak", "Jianguomen"
_SWEEPS = 68  # few enough to leave the first box open


def with_dwell(instance: Instance, least: int, most: int) -> Instance:
    limits = {"min_dwell": least, "max_dwell": most}
    stations = [s.replace(**limits) if s.name == STATION else s for s in instance.stations]
    return instance.replace(stations=stations)


def bound_of(instance: Instance) -> float:
    """Of the widest box, without any split."""
    ring = Ring.of(Problem.of(instance, Options()))
    limits = widest_limits(ring)
    box = Box(0.0, limits, first_messages(ring.tables, limits))
    sweeper = Sweeper(ring.tables, box, lambda: False, map)
    ascend(sweeper, box, _SWEEPS, np.inf, np.float64)
    return sweeper.assess(0.0, np.inf)[0]


def main() -> None:
    instance = read(INSTANCE)
    usual = next(station.dwell for station in instance.stations if station.name == STATION)
    least, most = usual - instance.limits.dwell_range, usual + instance.limits.dwell_range
    dwells = range(least, most + 1)
    best = [solve(with_dwell(instance, d, d), confirm=False).mean_wait for d in dwells]

    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.add_subplot()
    top = max(best) + 0.03
    for name, first, last, colour in (
        ("A", least, most, "grey"),
        ("B", least, usual - 1, "C0"),
        ("C", usual, most, "C2"),
    ):
        bound, margin = bound_of(with_dwell(instance, first, last)), 0.5 if name == "A" else 0.35
        ends = first - margin, last + margin
        axes.fill_between(ends, bound, top, color=colour, alpha=0.12, linewidth=0)
        axes.hlines(bound, *ends, color=colour, linewidth=2.5)
        label = f"Box {name}: bound {bound:.3f} s"
        offset = 4, 5 if bound > min(best) else -13  # away from the incumbent's line
        axes.annotate(label, (ends[0], bound), offset, textcoords="offset points", color=colour)
    axes.plot(dwells, best, "ko", label="The best timetable with this dwell")
    axes.axhline(min(best), color="C3", linestyle="--", label=f"Incumbent: {min(best):.3f} s")
    axes.set(xlabel=f"Dwell at {STATION} (s)", ylabel="Mean wait (s)", xticks=dwells)
    axes.set_ylim(axes.get_ylim()[0] - 0.02, top)
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    figure.savefig(Path("docs/box.png"), dpi=110)


if __name__ == "__main__":
    main()
