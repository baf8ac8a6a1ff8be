"""Modules that a release had under another name stay importable under that name."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "arrays": "base.arrays",
    "clock": "base.clock",
    "demand": "loop.demand",
    "errors": "base.errors",
    "evaluation": "loop.evaluation",
    "feasibility": "loop.rules",
    "formats.gtfs": "gtfs",
    "formats.gtfs.blocks": "gtfs.loop.blocks",
    "formats.gtfs.calendar": "gtfs.reading.calendar",
    "formats.gtfs.demand": "gtfs.loop.demand_sheet",
    "formats.gtfs.exporter": "gtfs.loop.exporter",
    "formats.gtfs.feed": "gtfs.reading.feed",
    "formats.gtfs.importer": "gtfs.loop.importer",
    "formats.gtfs.interchanges": "gtfs.interchange.feeders",
    "formats.gtfs.loops": "gtfs.loop.loops",
    "formats.gtfs.network": "gtfs.reading.network",
    "formats.gtfs.old_trips": "gtfs.loop.old_trips",
    "formats.gtfs.rewriting": "gtfs.writing.rewriting",
    "formats.gtfs.running": "gtfs.loop.running",
    "formats.gtfs.schedule": "gtfs.reading.schedule",
    "formats.gtfs.seams": "gtfs.loop.exporter",
    "formats.gtfs.stop_times": "gtfs.reading.stop_times",
    "formats.gtfs.transfers": "gtfs.interchange.transfers",
    "formats.sheets": "formats.spreadsheets.tables",
    "formats.spreadsheet": "formats.loop.sheets",
    "formats.workbooks": "formats.spreadsheets.excel",
    "instance": "loop.instance",
    "options": "search.options",
    "presolve.station.branch": "presolve.station.rounds",
    "presolve.station.cycle": "presolve.station.rungs",
    "presolve.station.lanes": "presolve.lanes",
    "presolve.trip.messages": "presolve.graph.messages",
    "presolve.trip.rounding": "presolve.graph.rounding",
    "problem": "loop.problem",
    "replay": "loop.replay",
    "result": "search.result",
    "run": "search.state",
    "spread": "loop.spread",
    "studies.fonts": "display.fonts",
    "summary": "report.summary",
    "timetable": "loop.timetable",
    "validation": "base.records",
    "waiting": "loop.waiting",
    "windows": "search.windows",
}


def new_name(name: str) -> str | None:
    """Today's name of a module that has moved."""
    package, _, old = name.partition(".")
    return f"{package}.{MOVED[old]}" if package == "milp_loop" and old in MOVED else None


class _OldNames(MetaPathFinder, Loader):
    """Both names give the same module, so that its classes are the same too."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if new_name(name) else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(str(new_name(module.__name__)))


def keep_old_names() -> None:
    sys.meta_path.insert(0, _OldNames())
    # Importing this one later would put the module in the place of the function `replay`.
    sys.modules["milp_loop.replay"] = import_module("milp_loop.loop.replay")


def old_attribute(name: str) -> ModuleType:
    """Serves `milp_loop.errors` and its like to a program that imported `milp_loop` alone."""
    if name not in MOVED:
        raise AttributeError(f"module 'milp_loop' has no attribute {name!r}")
    return import_module(f"milp_loop.{name}")
