"""Time and memory of the whole `retime` command, on days from files and on generated ones.

python -m benchmarks.days small-day --stations 43 430 --steps 15 5 1
python -m benchmarks.days small-day --steps 15 5 --min-cut
python -m benchmarks.days --reference DAYS/reference.csv
"""

import argparse
import csv
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.command import command
from benchmarks.generate_day import generate_day
from benchmarks.output import write_table
from milp_loop.formats.instances import write
from milp_loop.search.result import PROOF_TOLERANCE

Case = tuple[str, list[str], float | None]  # a day, its flags, and its optimum if that is known

_RACES = 3


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("days", nargs="*", help="workbooks, folders or bundled names")
    parser.add_argument("--stations", type=int, nargs="*", default=[], help="of generated days")
    parser.add_argument("--steps", nargs="*", default=["15", "5", "1"])
    parser.add_argument("--reference", type=Path, help="a CSV file of day, options and best")
    parser.add_argument("--min-cut", action="store_true", help="race a minimum cut in OR-Tools")
    parser.add_argument("--time-limit", default="600")
    parser.add_argument("--threads", default="2")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, default=Path("out/days"))
    given = parser.parse_args(arguments)

    measure("small-day", [])  # so that no run below has to compile
    rows, missed = [], 0
    for day, flags, best in _cases(given):
        own_flags = [*flags, "--time-limit", given.time_limit, "--threads", given.threads]
        row = measure(day, own_flags)
        if given.min_cut:
            row |= race(day, own_flags, flags)
            best = row["min_cut_mean_time"] if best is None else best
        rows.append({"day": Path(day).name, "options": " ".join(flags)} | row)
        print(rows[-1], flush=True)
        write_table(given.out / "table", rows)
        if best is not None and (
            row["status"] != "optimal" or abs(row["mean_time"] - best) > PROOF_TOLERANCE
        ):
            print(f"{day}: the known optimum is {best}", file=sys.stderr)
            missed += 1
    return int(missed > 0)


def measure(day: str, flags: list[str]) -> dict[str, Any]:
    """`command_seconds` run from the start of Python until the report is written."""
    with TemporaryDirectory() as out:
        ended = command("retime", day, *flags, "--out", out)
    result = ended.answer
    return {
        "departures": result["figures"]["departures"],
        "status": result["status"],
        "published": round(result["published"]["mean_time"], 6),
        "mean_time": round(result["mean_time"], 6),
        "lower_bound": round(result["lower_bound"], 6),
        "run_seconds": round(result["seconds"], 1),
        "command_seconds": round(ended.seconds, 1),
        "megabytes": ended.megabytes,
    }


def race(day: str, own_flags: list[str], peer_flags: list[str]) -> dict[str, Any]:
    """Both commands in turn, and the median of their times. Neither writes a file."""
    own, peer = [], []
    for _ in range(_RACES):
        own.append(command("retime", day, *own_flags))
        peer.append(command(day, *peer_flags, module="benchmarks.min_cut"))
    return {
        "seconds_without_files": round(median(run.seconds for run in own), 1),
        "min_cut_seconds": round(median(run.seconds for run in peer), 1),
        "min_cut_megabytes": peer[0].megabytes,
        "min_cut_mean_time": round(peer[0].answer["mean_time"], 6),
    }


def _cases(given: argparse.Namespace) -> Iterator[Case]:
    if given.reference:
        for row in csv.DictReader(given.reference.read_text(encoding="utf-8").splitlines()):
            day = given.reference.parent / row["day"]
            yield str(day), row["options"].split(), float(row["best"])
    days = list(given.days)
    for stations in given.stations:
        days.append(str(given.out / f"generated-{stations}"))
        write(generate_day(stations, given.seed), days[-1])
    yield from ((day, ["--step", step], None) for day in days for step in given.steps)


if __name__ == "__main__":
    sys.exit(main())
