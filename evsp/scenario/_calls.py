"""The calls of scheduled trips that an export looks at, and the waiting at their two ends."""

from collections import defaultdict
from collections.abc import Collection, Container, Iterable
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple

from evsp._wording import clock
from evsp.scenario._feed import Feed
from evsp.scenario._fields import number_of, seconds_of

_FILE = "stop_times.txt"
_DAY_SECONDS = 86_400


class Call(NamedTuple):
    order: float
    sequence: str  # as written
    stop: str
    arrival: str
    departure: str
    line: int


@dataclass(frozen=True, slots=True)
class Calls:
    """Times are in seconds, as the feed has them before any shift."""

    first: Call
    last: Call
    boards: int  # the arrival at the first stop
    starts: int
    ends: int
    clears: int  # the departure from the last stop
    wraps: bool  # whether its times start again from 00:00 at midnight
    arrivals: dict[str, int]  # by stop, and only where asked for
    departures: dict[str, int]


def after(start: int, time: int) -> int:
    """The time of a call on a trip that leaves at `start`, also if 24:20 is written 00:20."""
    return time + _DAY_SECONDS if time < start - _DAY_SECONDS // 2 else time


def time_text(seconds: float) -> str:
    """GTFS has no time before the midnight that starts the service day."""
    return clock(max(0, seconds) / 60, seconds=True)


def read_calls(feed: Feed, trips: Collection[str], in_full: Container[str]) -> dict[str, Calls]:
    """The two ends of `trips`; for those `in_full`, the times at the stops between too."""
    kept: dict[str, list[Call]] = defaultdict(list)
    columns = ("trip_id", "stop_sequence", "stop_id", "arrival_time", "departure_time")
    for line, (trip, sequence, stop, arrival, departure) in feed.rows(_FILE, columns, only=trips):
        order = number_of(feed, _FILE, line, "stop_sequence", sequence)
        call, calls = Call(order, sequence, stop, arrival, departure, line), kept[trip]
        if trip in in_full:
            calls.append(call)
        elif not calls:
            calls += call, call
        elif order < calls[0].order:
            calls[0] = call
        elif order > calls[1].order:
            calls[1] = call
    return {trip: _timed(feed, calls) for trip, calls in kept.items()}


def _timed(feed: Feed, calls: Iterable[Call]) -> Calls:
    timed = sorted((c for c in calls if c.arrival or c.departure), key=attrgetter("order"))
    arrivals = [seconds_of(feed, _FILE, c.line, c.arrival or c.departure) for c in timed]
    departures = [seconds_of(feed, _FILE, c.line, c.departure or c.arrival) for c in timed]
    starts = departures[0]
    wraps = after(starts, departures[-1]) != departures[-1]
    arrivals, departures = ([after(starts, t) for t in times] for times in (arrivals, departures))
    stops = [call.stop for call in timed]
    return Calls(
        timed[0], timed[-1], arrivals[0], starts, arrivals[-1], departures[-1], wraps,
        # On a loop, riders change at the last arrival and the first departure.
        dict(zip(stops, arrivals, strict=True)),
        dict(zip(stops[::-1], departures[::-1], strict=True)),
    )  # fmt: skip
