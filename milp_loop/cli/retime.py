"""`milp-loop retime`."""

import time
from typing import Annotated

import typer
from typer import Argument, Option

from milp_loop.base.errors import InputError
from milp_loop.cli import flags
from milp_loop.cli.console import show_json, warn
from milp_loop.cli.live import live_progress
from milp_loop.cli.saving import Saving
from milp_loop.cli.showing import show_reading, show_retiming
from milp_loop.day.warnings import idle_layover
from milp_loop.formats.disk.files import prepare_folder
from milp_loop.formats.instances import read_day
from milp_loop.retime import SAVING, SCORING, Overhead, search_and_score
from milp_loop.search.retiming import DayOptions

_DAY_HELP = "An Excel workbook, a folder of CSV files, or the bundled small-day."
_PRESOLVE_HELP = "Without it HiGHS works alone, which suits small days only."


def command(
    context: typer.Context,
    source: Annotated[str, Argument(metavar="DAY", help=_DAY_HELP)],
    step: flags.StepFlag = None,
    start: flags.FromFlag = None,
    end: flags.ToFlag = None,
    max_shift: flags.MaxShiftFlag = None,
    dwell_shorter: flags.DwellShorterFlag = None,
    dwell_longer: flags.DwellLongerFlag = None,
    max_early: flags.MaxEarlyFlag = None,
    min_layover: flags.MinLayoverFlag = None,
    time_limit: flags.TimeLimitFlag = 600,
    gap: flags.GapFlag = 0.0,
    threads: flags.ThreadsFlag = None,
    presolve: Annotated[bool, Option(help=_PRESOLVE_HELP, rich_help_panel=flags.SEARCH)] = True,
    certify: flags.CertifyFlag = False,
    out: flags.RunFolder = None,
    as_json: flags.JsonFlag = False,
) -> None:
    """Move a published day's departures by seconds so that people spend least, and prove it."""
    started = time.monotonic()
    options = flags.record_from(context, DayOptions)
    if certify and out is None:
        raise InputError("--certify: give --out DIR, the folder for the certificate")
    day = read_day(source)
    with flags.naming(source):
        limited = options.applied_to(day)
    if not day.limits.min_layover:  # or else reading the day has warned
        for _, cause in idle_layover(limited):
            warn(f"--min-layover: {cause}")
    if out is not None:
        prepare_folder(out)
    if not as_json:
        show_reading(source, day)

    to_come = SCORING if out is None else SCORING + SAVING
    overhead = Overhead(time.monotonic() - started, to_come)
    with flags.naming(source), live_progress() as observer:
        result = search_and_score(day, options, observer, overhead)
    saving = Saving.of(day, result, out)
    if as_json:
        show_json(result.as_json())
    else:
        show_retiming(day, result, saving)
    saving.raise_any_error()
