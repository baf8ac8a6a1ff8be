"""Time to a proof, or the gap at the limit, perhaps beside those of another git revision.

python -m benchmarks.proofs data/instances/*.toml --dwell fixed station trip --against 0f7572d
python -m benchmarks.proofs --generated --time-limit 30
python -m benchmarks.proofs --size 18 14 2 --seeds 100 119 --time-limit 20
python -m benchmarks.proofs data/instances/example.toml --seeds 100 104

With `--seeds`, each size is generated once for each seed, and each file gets other walks, demand
and fleets. Other flags, after the files, go to `solve`.
"""

import argparse
import io
import subprocess
import tarfile
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from statistics import median_low

import numpy as np

from benchmarks.command import Ended, command
from benchmarks.output import percent, write_table
from milp_loop import Instance, read
from milp_loop.formats.loop.toml import write_toml
from milp_loop.studies.generated import generate

# Stations, trains and hours. The first has the size of Beijing Line 2.
SIZES = (
    *((18, 14, 2), (18, 8, 2), (18, 24, 2)),
    *((18, 14, 6), (18, 14, 24)),
    *((27, 21, 2), (36, 28, 2), (72, 56, 2)),
    (60, 46, 7),
)
_REPEATED_BELOW = 10  # seconds. Short runs are the noisiest


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0], allow_abbrev=False)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--generated", action="store_true", help="add loops of growing size")
    parser.add_argument("--size", type=int, nargs=3, metavar=("STATIONS", "TRAINS", "HOURS"))
    parser.add_argument("--seeds", type=int, nargs=2, metavar=("FIRST", "LAST"))
    parser.add_argument("--dwell", nargs="+", default=["station"])
    parser.add_argument("--against", metavar="REVISION", help="release 0.2.0 or later")
    parser.add_argument("--confirm", action="store_true", help="include HiGHS's confirmation")
    parser.add_argument("--time-limit", default="600")
    parser.add_argument("--repeat", type=int, default=1, help="take the median of short runs")
    parser.add_argument("--out", type=Path, default=Path("out/proofs"))
    given, flags = parser.parse_known_args(arguments)
    flags += ["--time-limit", given.time_limit, "--confirm" if given.confirm else "--no-confirm"]

    versions: dict[str, Path | None] = {"now": None}
    if given.against:
        versions["then"] = _checked_out(given.against, given.out / "revision")
    files = list(_files(given))
    rows = []
    for dwell in given.dwell:
        for checkout in versions.values():  # so that no run below has to compile
            command("solve", "example", "--dwell", dwell, checkout=checkout)
        for file in files:
            runs: dict[str, list[Ended]] = {name: [] for name in versions}
            for _ in range(given.repeat):
                # The versions take turns, so that a busy host slows both.
                for name, checkout in versions.items():
                    line = "solve", file.resolve(), "--dwell", dwell, *flags
                    runs[name].append(command(*line, checkout=checkout))
                if max(each[-1].seconds for each in runs.values()) > _REPEATED_BELOW:
                    break
            rows.append({"instance": file.stem, "dwell": dwell} | _figures(runs))
            print(*rows[-1].values(), sep=" | ", flush=True)
            write_table(given.out / "table", rows)


def _figures(runs: dict[str, list[Ended]]) -> dict[str, object]:
    figures: dict[str, object] = {}
    for name, each in runs.items():
        result = each[0].answer
        figures |= {
            f"{name}_mean_wait": round(result["mean_wait"], 6),
            f"{name}_gap": "proof" if result["status"] == "optimal" else percent(result["gap"]),
            f"{name}_seconds": round(median_low(run.answer["seconds"] for run in each), 2),
            f"{name}_command_seconds": round(median_low(run.seconds for run in each), 2),
            f"{name}_megabytes": max(run.megabytes for run in each),
        }
    confirmation = runs["now"][0].answer["confirmation"]
    return figures | {"confirmation": confirmation and confirmation["status"]}


def _files(given: argparse.Namespace) -> Iterator[Path]:
    seeds = range(given.seeds[0], given.seeds[1] + 1) if given.seeds else [0]
    sizes = list(SIZES) if given.generated else []
    if given.size:
        sizes.append(given.size)
    made = {}
    if given.seeds:
        for file, seed in product(given.files, seeds):
            made[f"{file.stem}-seed-{seed}"] = varied(read(file), seed)
    else:
        yield from given.files
    for (stations, trains, hours), seed in product(sizes, seeds):
        name = f"generated-{stations}-{trains}-{hours}-seed-{seed}"
        made[name] = generate(stations, trains, 3600 * hours, seed)
    for name, instance in made.items():
        write_toml(instance, given.out / f"{name}.toml")
        yield given.out / f"{name}.toml"


def varied(instance: Instance, seed: int) -> Instance:
    """The same line and feeder times, with other walks, demand and number of trains."""
    rng = np.random.default_rng(seed)
    feeders = [
        feeder.replace(
            walk=max(feeder.walk + int(rng.integers(-40, 41)), 0),
            passengers=feeder.passengers * float(rng.lognormal(0, 0.5)),
        )
        for feeder in instance.feeders
    ]
    return instance.replace(feeders=feeders, trains=round(instance.trains * rng.uniform(0.9, 1.5)))


def _checked_out(revision: str, folder: Path) -> Path:
    archive = subprocess.run(["git", "archive", revision], capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


if __name__ == "__main__":
    main()
