"""The rows that name one trip, in any table of a feed, brought into line with new blocks."""

from collections import defaultdict
from functools import cached_property, partial

from evsp.errors import InputError
from evsp.scenario._feed import Feed
from evsp.scenario._feed_edits import Edit, Row
from evsp.scenario._fields import number_or_nan, seconds_of
from evsp.scenario._reblocking import Kept, Planned, Reblocking
from evsp.scenario._trip_times import time_text

TYPE_COLUMN = "evsp_vehicle_type"  # GTFS has no field for it, and readers skip unknown ones
_DISTANCE = "shape_dist_traveled"
_ROUNDING = 1.01  # a stop further beyond the end of its shape is measured in other units


class TripRows:
    """Rewrites a row that names a trip, once for each trip that takes that one's place."""

    def __init__(self, feed: Feed, plan: Reblocking) -> None:
        self._feed, self._plan = feed, plan

    def edits(self) -> dict[str, Edit]:
        altered = self._plan.altered()
        edits = {
            name: Edit(partial(self._any_row, name), altered)
            for name in self._feed.names()
            if name != "run_events.txt" and self._names_trips(name)
        }
        return edits | {
            "trips.txt": Edit(self._trip),
            "trips_supplement.txt": Edit(self._supplementary_trip),
            "frequencies.txt": Edit(self._frequency),
            "translations.txt": Edit(self._translation),
        }

    def _names_trips(self, name: str) -> bool:
        if not name.endswith(".txt") or "/" in name:
            return False
        try:
            return "trip_id" in self._feed.columns(name)
        except InputError:  # a licence or read-me, not a table
            return False

    def _trip(self, line: int, row: Row) -> list[Row]:
        plan, name = self._plan, row["trip_id"]
        if name not in plan.planned or row["service_id"] not in plan.running:
            return [{}]
        return [self._listing(trip, row) for trip in plan.versions(name)]

    def _supplementary_trip(self, line: int, row: Row) -> list[Row]:
        if (name := row.get("trip_id", "")) not in self._plan.kept:
            return [{}]
        listings = (self._listing(trip, row) for trip in self._plan.versions(name))
        # A blank leaves the value of trips.txt in force.
        return [{key: new for key, new in cells.items() if row.get(key)} for cells in listings]

    def _listing(self, trip: Planned | Kept, row: Row) -> Row:
        cells = _renamed(row, "trip_id", trip)
        if isinstance(trip, Kept):
            return cells | {"service_id": trip.service}
        if row.get("service_id") != self._plan.dates.service:
            cells["service_id"] = self._plan.dates.service
        # The types of an earlier export must not stay beside new blocks.
        if trip.vehicle_type or TYPE_COLUMN in row:
            cells[TYPE_COLUMN] = trip.vehicle_type
        return cells | {"block_id": trip.block}

    def _frequency(self, line: int, row: Row) -> list[Row]:
        name = row.get("trip_id")
        return [] if name in self._plan.templates and not self._plan.kept[name] else [{}]

    def _translation(self, line: int, row: Row) -> list[Row]:
        name = row.get("record_id", "")
        if row.get("table_name") not in ("trips", "stop_times") or name not in self._plan.kept:
            return [{}]
        return [_renamed(row, "record_id", trip) for trip in self._plan.versions(name)]

    def _any_row(self, file: str, line: int, row: Row) -> list[Row]:
        if (name := row.get("trip_id", "")) not in self._plan.kept:
            return [{}]
        rows: list[Row] = []
        for trip in self._plan.versions(name):
            cells = _renamed(row, "trip_id", trip)
            if isinstance(trip, Planned):
                cells |= self._times(file, line, row, trip)
            # Such a distance is an error, which each new trip would repeat. It is optional.
            if trip.id != name and self._is_beyond_shape(name, row.get(_DISTANCE, "")):
                cells[_DISTANCE] = ""
            if rows and row.get("attribution_id"):
                cells["attribution_id"] = f"{row['attribution_id']}@{trip.id}"
            rows.append(cells)
        return rows

    def _is_beyond_shape(self, trip: str, distance: str) -> bool:
        end = self._shape_ends.get(trip, 0) if distance else 0
        return end < number_or_nan(distance) <= _ROUNDING * end

    @cached_property
    def _shape_ends(self) -> dict[str, float]:
        """By trip, in the feed's own unit."""
        feed, ends = self._feed, defaultdict[str, float](float)
        if "shapes.txt" in feed:
            for _, (shape, distance) in feed.rows("shapes.txt", ("shape_id",), (_DISTANCE,)):
                ends[shape] = max(ends[shape], number_or_nan(distance))
        trips = feed.rows("trips.txt", ("trip_id",), ("shape_id",), only=self._plan.kept)
        return {trip: ends[shape] for _, (trip, shape) in trips}

    def _times(self, file: str, line: int, row: Row, trip: Planned) -> Row:
        terminals, times = trip.terminals, {}
        if trip.shift or terminals.wraps:
            for column in ("arrival_time", "departure_time"):
                if text := row.get(column):
                    written = seconds_of(self._feed, file, line, text)
                    times[column] = terminals.unwrapped(written) + trip.shift
        for column, call, time, written in (
            ("arrival_time", terminals.first, trip.boards, terminals.boards),
            ("departure_time", terminals.last, trip.clears, terminals.clears),
        ):
            is_cut = time != written + trip.shift and row.get(column)
            if is_cut and number_or_nan(row.get("stop_sequence", "")) == call.sequence:
                times[column] = time
        return {column: time_text(time) for column, time in times.items()}


def _renamed(row: Row, column: str, trip: Planned | Kept) -> Row:
    return {} if row[column] == trip.id else {column: trip.id}
