"""One day's bus trips from a GTFS feed."""

from array import array
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from evsp._wording import counted, quoted, some_of, suggestion
from evsp.errors import InputError
from evsp.scenario import _limits
from evsp.scenario._calendar import Calendar
from evsp.scenario._clock import backwards
from evsp.scenario._feed import Feed
from evsp.scenario._fields import number_of, position_of, seconds_of
from evsp.scenario._frequencies import TOO_MANY_TRIPS, read_departures, run_of
from evsp.scenario._routes import chosen_routes, read_routes
from evsp.scenario._settings import FeedSource
from evsp.scenario._timetable import Journey, Place, Timetable, path_km

_Call = tuple[float, str, str, str, int]  # sequence, stop, arrival, departure, line


@dataclass(slots=True)
class _Trip:
    route: str
    route_id: str
    shape: str
    block: str
    first: _Call | None = None
    last: _Call | None = None
    stops: dict[float, str] = field(default_factory=dict)  # kept only where there is no shape


def read_feed(feed: Feed, source: FeedSource, detour: float, notes: list[str]) -> Timetable:
    listed = read_routes(feed)
    all_routes = {key: route.short_name for key, route in listed.items()}
    routes = {key: all_routes[key] or key for key in chosen_routes(feed, listed, source)}
    trips, other_blocks, other_ids = _trips_of_the_day(feed, source, routes, all_routes, notes)
    places = _stops(feed)
    shape_km = _shape_lengths(feed, {trip.shape for trip in trips.values()} - {""})
    _read_calls(feed, trips, shape_km, notes)
    departures = read_departures(feed, trips)

    journeys: list[Journey] = []
    left_out: dict[str, list[str]] = defaultdict(list)
    taken = other_ids | set(trips)
    for name, trip in sorted(trips.items()):
        journey = _journey(feed, name, trip, places, shape_km.get(trip.shape), detour)
        if isinstance(journey, Journey) and name in departures and not departures[name]:
            journey = "no departure in frequencies.txt"
        if isinstance(journey, str):
            left_out[journey].append(quoted(name))
            other_blocks.add(trip.block)
        elif name in departures:
            journeys += [run_of(journey, start, taken) for start in sorted(departures[name])]
        else:
            journeys.append(journey)
    faults = [
        f"{counted(len(names), 'trip')} left out for having {cause}: {some_of(names)}"
        for cause, names in left_out.items()
    ]
    if not journeys:
        raise InputError(f"{feed.path}: no usable trip on {source.date}; {'; '.join(faults)}")
    notes += [f"{feed.path}: {fault}" for fault in faults]
    if lost := sorted({quoted(t.shape) for t in trips.values() if t.shape and t.stops}):
        notes.append(
            f"{feed.path}: shapes.txt lacks {counted(len(lost), 'shape')} ({some_of(lost)}), "
            "whose trips are measured from stop to stop"
        )
    journeys.sort(key=lambda journey: (journey.start, journey.end, journey.id))
    return Timetable(journeys, places, all_routes, frozenset(other_blocks))


def _trips_of_the_day(
    feed: Feed,
    source: FeedSource,
    routes: dict[str, str],
    all_routes: Collection[str],
    notes: list[str],
) -> tuple[dict[str, _Trip], set[str], set[str]]:
    """The trips to schedule, and the other trips' block ids and ids that ours could clash with."""
    calendar = Calendar(feed)
    running = calendar.services_on(source.date)
    trips: dict[str, _Trip] = {}
    services, other_blocks, other_ids, strays, repeated = set(), set(), set(), set(), set()
    columns = ("trip_id", "route_id", "service_id"), ("shape_id", "block_id")
    for line, (name, route, service, shape, block) in feed.rows("trips.txt", *columns):
        if route in routes:
            services.add(service)
        if route in routes and service in running:
            if not name:
                feed.refuse("trips.txt", line, "trip_id is blank")
            trip = _Trip(routes[route], route, shape, block)
            if trips.setdefault(name, trip) != trip:
                repeated.add(quoted(name))
            if len(trips) > _limits.TRIPS:
                feed.refuse("trips.txt", line, TOO_MANY_TRIPS)
            continue
        if service in running and route not in all_routes:
            strays.add(quoted(name))
        other_blocks.add(block)
        if "@" in name:
            other_ids.add(name)
    if not trips:
        raise InputError(
            f"{source.where}: {feed.path} has no bus service on {source.date} ({source.date:%a})"
            f"{' on the chosen routes' if source.routes or source.exclude_routes else ''}; "
            + calendar.describe(services, source.date)
        )
    if strays:
        notes.append(
            f"{feed.path}: {counted(len(strays), 'trip')} left out for having a route that is not "
            f"in routes.txt: {some_of(sorted(strays))}"
        )
    _note_conflicts(feed, "trips.txt", repeated, notes)
    return trips, other_blocks, other_ids


def _note_conflicts(feed: Feed, name: str, trips: set[str], notes: list[str]) -> None:
    if trips:
        notes.append(
            f"{feed.path}, {name}: rows contradict each other for {counted(len(trips), 'trip')} "
            f"({some_of(sorted(trips))}); the first row was used"
        )


def _stops(feed: Feed) -> dict[str, Place]:
    places: dict[str, Place] = {}
    parents = {}
    optional = ("stop_name", "stop_lat", "stop_lon", "parent_station")
    for line, (stop, name, lat, lon, parent) in feed.rows("stops.txt", ("stop_id",), optional):
        position = position_of(feed, "stops.txt", line, lat, lon) if lat or lon else None
        # Publishers write 0, 0 for a position that they do not know.
        places.setdefault(stop, Place(name, None if position == (0, 0) else position))
        if parent and places[stop].position is None:
            parents[stop] = parent
    for stop, parent in parents.items():
        places[stop] = Place(places[stop].name, places.get(parent, Place()).position)
    return places


def _shape_lengths(feed: Feed, wanted: set[str]) -> dict[str, float]:
    name = "shapes.txt"
    if not wanted or name not in feed:
        return {}
    shapes: dict[str, array[float]] = defaultdict(lambda: array("d"))
    columns = ("shape_id", "shape_pt_sequence", "shape_pt_lat", "shape_pt_lon")
    for line, (shape, sequence, lat, lon) in feed.rows(name, columns, only=wanted):
        shapes[shape].append(number_of(feed, name, line, "shape_pt_sequence", sequence))
        shapes[shape].extend(position_of(feed, name, line, lat, lon))
    lengths = {}
    for shape, numbers in shapes.items():
        points = np.array(numbers).reshape(-1, 3)
        _, order = np.unique(points[:, 0], return_index=True)
        if len(order) > 1:
            lengths[shape] = path_km(points[order, 1:])
    return lengths


def _read_calls(
    feed: Feed, trips: dict[str, _Trip], shapes: Collection[str], notes: list[str]
) -> None:
    name = "stop_times.txt"
    repeated = set()
    columns = ("trip_id", "stop_sequence", "stop_id", "arrival_time", "departure_time")
    for line, (key, order, stop, arrival, departure) in feed.rows(name, columns, only=trips):
        trip = trips[key]
        sequence = number_of(feed, name, line, "stop_sequence", order)
        call = (sequence, stop, arrival, departure, line)
        if trip.first is None or trip.last is None:
            trip.first = trip.last = call
        elif sequence > trip.last[0]:
            trip.last = call
        elif sequence < trip.first[0]:
            trip.first = call
        elif any(end[0] == sequence and end[:4] != call[:4] for end in (trip.first, trip.last)):
            repeated.add(quoted(key))
        if trip.shape not in shapes:
            trip.stops.setdefault(sequence, stop)
    _note_conflicts(feed, name, repeated, notes)


def _journey(
    feed: Feed, name: str, trip: _Trip, places: dict[str, Place], km: float | None, detour: float
) -> Journey | str:
    """The trip as a journey, or what makes it unusable."""
    file = "stop_times.txt"
    if trip.first is None or trip.last is None or trip.first is trip.last:
        return "fewer than two stops"
    _, origin, boards, leaves, first_line = trip.first
    _, destination, arrives, clears, last_line = trip.last
    leaves, arrives = leaves or boards, arrives or clears
    if not leaves or not arrives:
        return "no first or last time"
    start = seconds_of(feed, file, first_line, leaves) / 60
    end = seconds_of(feed, file, last_line, arrives) / 60
    if end < start:
        feed.refuse(file, last_line, f"trip {quoted(name)} {backwards(start, end)}")
    stops = [stop for _, stop in sorted(trip.stops.items()) if stop]
    for stop, line in (origin, first_line), (destination, last_line), *((s, 0) for s in stops):
        if stop not in places:
            cause = f"trip {quoted(name)} calls at {quoted(stop)}, which is not in stops.txt"
            feed.refuse(file, line, cause + suggestion(stop, places))
    if km is None:
        positions = [position for stop in stops if (position := places[stop].position)]
        if len(positions) < 2:
            feed.refuse(file, first_line, f"trip {quoted(name)} has no shape or stop positions")
        km = detour * path_km(positions)
    return Journey(
        name, origin, destination, start, end, km,
        route=trip.route, route_id=trip.route_id, block=trip.block,
    )  # fmt: skip
