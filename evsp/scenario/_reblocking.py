"""What becomes of each trip of a feed once a day has new blocks."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from evsp.scenario._blocks import TRIP, Block
from evsp.scenario._calendar import Calendar
from evsp.scenario._feed import Feed
from evsp.scenario._feed_edits import unused_id
from evsp.scenario._plan_dates import plan_dates
from evsp.scenario._routes import chosen_routes, read_routes
from evsp.scenario._settings import FeedSource
from evsp.scenario._timetable import Journey
from evsp.scenario._trip_times import Terminals, read_terminals


class _Listed(NamedTuple):
    id: str
    service: str
    route: str
    block: str


@dataclass(slots=True)
class Planned:
    """A trip of the new blocks, with times in seconds."""

    id: str
    block: str
    vehicle_type: str
    terminals: Terminals
    shift: int  # from the times in `terminals`
    boards: int
    clears: int
    next: str | None = None  # the trip that its vehicle serves after it

    @property
    def starts(self) -> int:
        return self.terminals.starts + self.shift

    @property
    def ends(self) -> int:
        return self.terminals.ends + self.shift

    @property
    def is_retimed(self) -> bool:
        terminals = self.terminals
        return terminals.wraps or (self.boards, self.clears) != (terminals.boards, terminals.clears)


class Kept(NamedTuple):
    """A trip as it was, for the dates that the plan does not cover."""

    id: str
    service: str


class Reblocking:
    """`planned` and `kept` go by a trip's id in the old feed; one not in `kept` is left alone."""

    def __init__(
        self,
        feed: Feed,
        source: FeedSource,
        journeys: Mapping[str, Journey],
        blocks: Mapping[str, Block],
    ) -> None:
        calendar = Calendar(feed)
        self.running = calendar.services_on(source.date)
        self.templates = {journey.template for journey in journeys.values() if journey.template}
        scheduled = {journey.template or journey.id for journey in journeys.values()}
        self.by_id = _planned(read_terminals(feed, scheduled), journeys, blocks)
        self.planned: dict[str, list[Planned]] = defaultdict(list)
        for journey in sorted(journeys.values(), key=lambda journey: journey.start):
            self.planned[journey.template or journey.id].append(self.by_id[journey.id])

        public = list(_listed(feed, "trips.txt"))
        internal = list(_listed(feed, "trips_supplement.txt"))
        today = [trip for trip in public if trip.service in self.running]
        self.on_the_day = {trip.id for trip in today}
        self.old_blocks = {trip.block for trip in today if trip.id in scheduled} - {""}
        replaced = {trip.id: trip.service for trip in reversed(today) if trip.id in scheduled}
        replaced |= {trip.id: trip.service for trip in internal if self._is_old_empty_run(trip)}
        routes = chosen_routes(feed, read_routes(feed), source)
        compared = {t.service for t in public if t.route in routes or t.block in self.old_blocks}
        self.dates = plan_dates(
            calendar, source.date, set(replaced.values()), compared, "calendar.txt" in feed
        )

        self.ids = {trip.id for trip in (*public, *internal)}.union(journeys)
        self.kept = {t: self._keep(t, service) for t, service in sorted(replaced.items())}
        self.ids -= {trip for trip in replaced if not self.versions(trip)}
        left = {trip.block for trip in public if self.kept.get(trip.id, True)}
        self.lost_blocks = self.old_blocks - left  # on no date any more

    def _is_old_empty_run(self, trip: _Listed) -> bool:
        is_today = trip.service in self.running
        return is_today and trip.block in self.old_blocks and trip.id not in self.on_the_day

    def _keep(self, trip: str, service: str) -> Kept | None:
        """The planned trip has first claim to the id, so that the result still fits the feed."""
        if service not in self.dates.remainders:
            return None
        name = unused_id(f"{trip}-other", self.ids) if trip in self.by_id else trip
        self.ids.add(name)
        return Kept(name, self.dates.remainders[service])

    def altered(self) -> set[str]:
        """The trips that differ from before in more than their row of trips.txt."""
        return {
            trip
            for trip in self.kept
            if [version.id for version in self.versions(trip)] != [trip]
            or any(run.is_retimed for run in self.planned.get(trip, ()))
        }

    def versions(self, trip: str) -> list[Planned | Kept]:
        """What takes the place of a trip in `kept`."""
        kept = self.kept[trip]
        return [*self.planned.get(trip, ()), *([kept] if kept else [])]


def _listed(feed: Feed, name: str) -> Iterator[_Listed]:
    if name in feed:
        for _, row in feed.rows(name, ("trip_id",), ("service_id", "route_id", "block_id")):
            yield _Listed(*row)


def _planned(
    terminals: Mapping[str, Terminals], journeys: Mapping[str, Journey], blocks: Mapping[str, Block]
) -> dict[str, Planned]:
    planned = {}
    for name, block in blocks.items():
        trips = []
        for journey in (journeys[leg.id] for leg in block.only(TRIP)):
            own, shift = terminals[journey.template or journey.id], journey.shift
            times = own.boards + shift, own.clears + shift
            trips.append(Planned(journey.id, name, block.vehicle.id or "", own, shift, *times))
        for trip, following in pairwise(trips):
            trip.next = following.id
            # Waiting at a terminal is no part of the schedule, but validators count it as overlap.
            following.boards = max(following.boards, trip.ends)
            trip.clears = min(trip.clears, following.boards)
        planned.update({trip.id: trip for trip in trips})
    return planned
