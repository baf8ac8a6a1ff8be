"""One `milp-loop` command in a process of its own, as a user would type it. POSIX only."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple


class Ended(NamedTuple):
    answer: dict[str, Any]  # what `--json` printed
    seconds: float  # from start to exit
    megabytes: int  # the peak of its largest process


def command(*arguments: object, checkout: Path | None = None, module: str = "milp_loop") -> Ended:
    """`checkout` is a folder with another version of the package, and the place to run in."""
    line = [sys.executable, "-m", module, *map(str, arguments), "--json"]
    started = time.monotonic()
    with subprocess.Popen(line, stdout=subprocess.PIPE, cwd=checkout) as process:
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if not printed:
        raise SystemExit(f"{' '.join(line[3:])}: exit code {process.returncode}")
    return Ended(json.loads(printed), time.monotonic() - started, round(megabytes(usage.ru_maxrss)))


def megabytes(ru_maxrss: int) -> float:
    """macOS counts a process's peak memory in bytes, and Linux in kibibytes."""
    return ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
