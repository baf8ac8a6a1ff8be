"""From a timetable back to the feed that its instance came from."""

import datetime
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, groupby, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from milp_loop.clock import DAY
from milp_loop.errors import InputError
from milp_loop.evaluation import evaluate
from milp_loop.formats.gtfs.blocks import Work, join_blocks
from milp_loop.formats.gtfs.feed import Feed
from milp_loop.formats.gtfs.rewriting import Changes, NewTrip, unused_ids, write_feed
from milp_loop.formats.gtfs.schedule import ALWAYS, Frequency, Journey, Schedule
from milp_loop.formats.gtfs.seams import broken_seams
from milp_loop.instance import GtfsOrigin, Instance
from milp_loop.timetable import Timetable


class Summary(NamedTuple):
    date: datetime.date
    replaced: int
    added: int
    warnings: list[str]


class _Lap(NamedTuple):
    """The calls of a journey from one passing of the first station to the next."""

    calls: range
    leaving: list[tuple[int, int]]  # station and time of each departure along the loop
    replaced: bool


def export_feed(instance: Instance, timetable: Timetable, feed: Path, out: Path) -> Summary:
    """Replace the laps that leave the first station in the period, on the instance's date."""
    if instance.gtfs is None:
        raise InputError("the instance has no [gtfs] table; make it with import-gtfs")
    if out.suffix.lower() != ".zip" or out.resolve() == feed.resolve():
        raise InputError(f"--out: {out} should be a .zip other than the feed itself")
    if broken := evaluate(instance, timetable).violations:
        raise InputError(f"the timetable is not feasible for this instance: {broken[0].message}")
    export = _Export(instance, instance.gtfs, Schedule(Feed(feed), instance.gtfs.date))
    trains = export.new_trains(timetable)
    warnings = [*export.seams(trains), *export.replace_with(trains)]
    write_feed(export.schedule, instance.gtfs.date, export.changes, out)
    return Summary(instance.gtfs.date, len(export.touched), sum(map(len, trains)), warnings)


class _Export:
    def __init__(self, instance: Instance, origin: GtfsOrigin, schedule: Schedule) -> None:
        self.instance, self.origin, self.schedule = instance, origin, schedule
        network, path = schedule.network, schedule.feed.path
        if origin.route_id not in network.lines or set(origin.stop_ids) - network.stops.keys():
            raise InputError(f"{path}: it lacks the route or the stops of the instance")
        self.period = range(instance.start_second, instance.start_second + instance.duration)
        ring = [network.station(stop) for stop in origin.stop_ids]
        self.sections = {pair: s for s, pair in enumerate(pairwise([*ring, ring[0]]))}
        self.terminal = ring[0]
        times = Timetable.original(instance).calls(instance).departure[0]
        self.offsets = (times - times[0]).tolist()

        journeys = schedule.on_routes(network.routes_of(network.lines[origin.route_id]), ALWAYS)
        self.laps = {journey: list(self._laps(journey)) for journey in journeys}
        self.touched = [j for j, laps in self.laps.items() if any(lap.replaced for lap in laps)]
        if not self.touched:
            raise InputError(f"{path}: no trip of the loop sets out in the instance's period")
        self.day = min(journey.day for journey in self.touched)
        ids = schedule.feed.table("trips.txt", ("trip_id",), ("block_id",)).to_numpy()
        self.ids = unused_ids(f"{origin.route_id}-{origin.date:%Y%m%d}", set(ids.ravel()))
        self.changes = Changes()

    def new_trains(self, timetable: Timetable) -> list[Work]:
        """Laps end with the first stop again, unless the feed's own do not."""
        instance, calls = self.instance, timetable.calls(self.instance)
        ring = len(self.offsets)
        closed = any(
            s == ring - 1 for laps in self.laps.values() for lap in laps for s, _ in lap.leaving
        )
        stops = [*self.origin.stop_ids, *self.origin.stop_ids[:closed]]
        wanted = self._stations(stops)
        models = [j for j in self.touched if self._stations(j.stops) == wanted]
        model = (models or self.touched)[0]
        stops[-1] = model.stops[-1] if models and closed else stops[-1]

        trains, trips = defaultdict(list), calls.trips_around(0, instance.duration)
        for trip in trips[np.isin(calls.departures_of(trips, 0), range(instance.duration))]:
            arrival, departure = (
                [self.period.start + int(times(trip, s)) for s in range(ring)]
                for times in (calls.arrivals_of, calls.departures_of)
            )
            back = [departure[-1] + instance.closing_run] * closed
            times = arrival + back, departure + back
            lap = NewTrip(
                next(self.ids), model.trip, self.day, "", stops, *times, 0 if models else None
            )
            trains[trip % instance.trains].append(lap)
        return list(trains.values())

    def seams(self, trains: list[Work]) -> Iterator[str]:
        old = (lap.leaving for lap in chain(*self.laps.values()) if not lap.replaced)
        new = (enumerate(trip.departure[: len(self.offsets)]) for trip in chain(*trains))
        return broken_seams(self.instance, old, new)

    def replace_with(self, trains: list[Work]) -> Iterator[str]:
        """Record the changes. Tells if they take more trains than the feed has."""
        remnants = list(chain(*map(self._remnants, self.touched)))
        for journey in self.touched:
            self.changes.withdrawn[journey.trip].add(journey.day)
        self.changes.added += [*chain(*trains), *remnants, *self._other_frequencies()]

        first_change: dict[str, int] = {}
        for journey in self.touched:
            if journey.trip.block and journey.day == self.day and not journey.frequency:
                start = next(lap for lap in self.laps[journey] if lap.replaced).calls.start
                first_change.setdefault(journey.trip.block, int(journey.departure[start]))
        gone = {(journey.trip, journey.day) for journey in self.touched}
        journeys = self.schedule.in_blocks(set(first_change), self.day)
        kept = [self._copy(j, j.trip.id) for j in journeys if (j.trip, j.day) not in gone]
        before: dict[str, Work] = defaultdict(list)
        after: dict[str, Work] = defaultdict(list)
        for trip in sorted([*kept, *remnants], key=lambda trip: trip.departure[0]):
            if trip.block in first_change:
                side = before if trip.departure[0] < first_change[trip.block] else after
                side[trip.block].append(trip)

        spare = chain(first_change, self.ids)
        links = join_blocks([*before.values()], trains, [*after.values()], spare, self._connects)
        for trip in kept:
            if trip.block != trip.source.block:
                trip.id = next(self.ids)
                self.changes.withdrawn[trip.source].add(trip.day)
                self.changes.added.append(trip)
        self.changes.links = [(a.id, b.id, a.stops[-1], b.stops[0]) for a, b in links]
        blocks = {trip.block for trip in chain(kept, remnants, *trains)}
        if first_change and (extra := len(blocks - first_change.keys())):
            yield f"at the ends of the period, {extra} more trains are needed than the feed has"

    def _stations(self, stops: Sequence[str]) -> list[str]:
        return [self.schedule.network.station(stop) for stop in stops]

    def _connects(self, stop: str, other: str) -> bool:
        here, there = self._stations((stop, other))
        return here == there or (there == self.terminal and (here, there) in self.sections)

    def _laps(self, journey: Journey) -> Iterator[_Lap]:
        """A lap that begins further on counts from when it would have left the first station."""
        stations = self._stations(journey.stops)
        cuts = {0, len(stations) - 1} | {k for k, s in enumerate(stations) if s == self.terminal}
        for first, last in pairwise(sorted(cuts)):
            leaving = [
                (self.sections[section], int(journey.departure[k]))
                for k, section in enumerate(pairwise(stations[first : last + 1]), start=first)
                if section in self.sections
            ]
            replaced = any(time - self.offsets[s] in self.period for s, time in leaving[:1])
            yield _Lap(range(first, last + 1), leaving, replaced)

    def _copy(self, journey: Journey, trip_id: str, calls: range | None = None) -> NewTrip:
        part = slice(calls.start, calls.stop) if calls else slice(0, None)
        times = journey.arrival[part].tolist(), journey.departure[part].tolist()
        trip, stops = journey.trip, list(journey.stops[part])
        return NewTrip(
            trip_id, trip, journey.day, trip.block, stops, *times, part.start, is_copy=calls is None
        )

    def _remnants(self, journey: Journey) -> Iterator[NewTrip]:
        """What is left of a trip of several laps."""
        for replaced, group in groupby(self.laps[journey], key=lambda lap: lap.replaced):
            laps = list(group)
            if not replaced and any(lap.leaving for lap in laps):
                calls = range(laps[0].calls.start, laps[-1].calls.stop)
                remnant = self._copy(journey, next(self.ids), calls)
                remnant.departure[-1] = remnant.arrival[-1]
                yield remnant

    def _other_frequencies(self) -> Iterator[NewTrip]:
        """A trip in `frequencies.txt` goes on running before and after the period."""
        runs = defaultdict(list)
        for journey in self.touched:
            if journey.frequency:
                runs[journey.trip, journey.day].append(journey)
        for (trip, day), journeys in runs.items():
            first, last = (int(journeys[k].departure[0]) - day * DAY for k in (0, -1))
            copy = self._copy(journeys[0], next(self.ids))
            for starts, exact in self.schedule.frequencies[trip.id]:
                later = next((start for start in starts if start > last), starts.stop)
                # With exact times, GTFS wants the end to fall short of the next departure.
                for ends in ((starts.start, min(starts.stop, first - exact)), (later, starts.stop)):
                    if part := range(*ends, starts.step):
                        copy.frequencies.append(Frequency(part, exact))
            if copy.frequencies:
                yield copy
