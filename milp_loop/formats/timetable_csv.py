"""`timetable.csv`: one row for each call of each trip that runs in the period."""

from pathlib import Path

import numpy as np

from milp_loop.clock import DAY, format_clock
from milp_loop.formats.csv_output import write_csv
from milp_loop.instance import Instance
from milp_loop.timetable import Timetable

COLUMNS = ("train", "lap", "station", "arrival", "departure")


def write_timetable(instance: Instance, timetable: Timetable, path: Path) -> None:
    """Write every call from second 0 until the period's last passenger has boarded.

    Lap 1 is the first to leave the origin in the period; trains under way at its start are on
    lap 0.
    """
    calls = timetable.calls(instance)
    spread = max((feeder.walk_spread for feeder in instance.feeders), default=0)
    first, last = max(-spread, -instance.start_second), instance.duration - 1 + spread
    around = calls.trips_around(first, last)
    rows = []
    for s, station in enumerate(instance.stations):
        arrivals, departures = calls.arrivals_of(around, s), calls.departures_of(around, s)
        for k in range(*np.searchsorted(departures, (first, last)) + np.array((0, 1))):
            lap, train = divmod(int(around[k]), instance.trains)
            times = (_clock(instance, int(arrivals[k])), _clock(instance, int(departures[k])))
            rows.append((train + 1, lap + 1, s, station.name, *times))
    write_csv(path, COLUMNS, (row[:2] + row[3:] for row in sorted(rows)))


def _clock(instance: Instance, second: int) -> str:
    # A train that is at the platform at 00:00 arrived on the day before.
    clock = instance.start_second + second
    return format_clock(clock if clock >= 0 else clock % DAY)
