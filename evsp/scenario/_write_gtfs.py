"""The scenario's feed again, with the vehicles as its blocks."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from evsp._wording import quoted
from evsp.errors import InputError, InputWarning
from evsp.files import PathLike, write_atomically
from evsp.result import Result
from evsp.scenario._blocks import Block, blocks_to_export
from evsp.scenario._calls import after, time_text
from evsp.scenario._doubts import doubt
from evsp.scenario._feed import Feed
from evsp.scenario._feed_edits import Edit, Rewrite, Row, edited_feed
from evsp.scenario._fields import number_or_nan, seconds_of
from evsp.scenario._reblocking import Kept, Planned, Reblocking
from evsp.scenario._scenario import Scenario
from evsp.scenario._settings import FeedSource
from evsp.scenario._write_tods import tods_edits
from evsp.scenario._write_transfers import Transfers

_TYPE_COLUMN = "evsp_vehicle_type"  # GTFS has no field for it, and readers skip unknown ones


def write_gtfs(scenario: Scenario, result: Result, path: PathLike) -> None:
    """Write the feed as a zip file, with a `block_id` on each trip of the scenario's date.

    Dates with other trips keep their blocks. Empty runs and vehicles go in the files of TODS 2.1.
    What could not be kept is issued as `InputWarning`.
    """
    details, settings = scenario._details, scenario._details.settings
    if not isinstance(source := settings.source, FeedSource):
        raise InputError(
            f"{settings.path}: its timetable is CSV tables, so there is no GTFS feed to fill in; "
            "export the blocks as CSV"
        )
    blocks = blocks_to_export(scenario, result, path)
    notes: list[str] = []
    with Feed(source.path, settings.encoding) as feed:
        plan = Reblocking(feed, source, details.journeys, blocks)
        transfers = Transfers(plan)
        edits = tods_edits(feed, details, source.date, blocks, plan, notes)
        edits |= {name: Edit(added=rows) for name, rows in plan.dates.added.items()}
        for name, rewrite in _TripRows(feed, plan).rewrites().items():
            edits[name] = replace(edits.get(name, Edit()), rewrite=rewrite)
        edits["trips.txt"] = replace(edits["trips.txt"], columns=_trip_columns(feed, blocks))
        edits["transfers.txt"] = Edit(transfers.rewrite)
        archive = edited_feed(feed, edits, 1 + max(map(len, plan.planned.values())))
    write_atomically(path, archive)
    notes += doubt(
        f"{source.path}, transfers.txt", "link",
        "between trips that no bus of the new blocks serves in a row",
        list(transfers.broken.values()),
        "the export leaves such links (types 4 and 5) out on the dates of the new blocks",
    )  # fmt: skip
    for note in notes:
        warnings.warn(note, InputWarning, stacklevel=2)


def _trip_columns(feed: Feed, blocks: Mapping[str, Block]) -> list[str]:
    """The columns that trips.txt needs."""
    types = sorted({block.vehicle.id for block in blocks.values() if block.vehicle.id})
    encoding = feed.encoding("trips.txt").replace("ascii", "utf-8")
    for name in types:
        if name.encode(encoding, "replace").decode(encoding) != name:
            raise InputError(
                f"{feed.path}: trips.txt is in {encoding}, which cannot hold the id of the vehicle "
                f"type {quoted(name)}; choose another id, or save the feed as UTF-8"
            )
    return ["block_id", _TYPE_COLUMN] if types else ["block_id"]


class _TripRows:
    """Rewrites a row that names a trip, once for each trip that takes that one's place."""

    def __init__(self, feed: Feed, plan: Reblocking) -> None:
        self._feed, self._plan = feed, plan

    def rewrites(self) -> dict[str, Rewrite]:
        rewrites: dict[str, Rewrite] = {
            name: partial(self._any_row, name)
            for name in self._feed.names()
            if name != "run_events.txt" and self._names_trips(name)
        }
        return rewrites | {
            "trips.txt": self._trip,
            "trips_supplement.txt": self._supplementary_trip,
            "frequencies.txt": self._frequency,
            "translations.txt": self._translation,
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
        if trip.vehicle_type or _TYPE_COLUMN in row:
            cells[_TYPE_COLUMN] = trip.vehicle_type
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
        if row["trip_id"] not in self._plan.kept:
            return [{}]
        rows: list[Row] = []
        for trip in self._plan.versions(row["trip_id"]):
            cells = _renamed(row, "trip_id", trip)
            if isinstance(trip, Planned):
                cells |= self._times(file, line, row, trip)
            if rows and row.get("attribution_id"):
                cells["attribution_id"] = f"{row['attribution_id']}@{trip.id}"
            rows.append(cells)
        return rows

    def _times(self, file: str, line: int, row: Row, trip: Planned) -> Row:
        calls, times = trip.calls, {}
        if trip.shift or calls.wraps:
            for column in ("arrival_time", "departure_time"):
                if text := row.get(column):
                    written = seconds_of(self._feed, file, line, text)
                    times[column] = after(calls.starts, written) + trip.shift
        for column, call, time, written in (
            ("arrival_time", calls.first, trip.boards, calls.boards),
            ("departure_time", calls.last, trip.clears, calls.clears),
        ):
            is_cut = time != written + trip.shift and row.get(column)
            if is_cut and number_or_nan(row.get("stop_sequence", "")) == call.order:
                times[column] = time
        return {column: time_text(time) for column, time in times.items()}


def _renamed(row: Row, column: str, trip: Planned | Kept) -> Row:
    return {} if row[column] == trip.id else {column: trip.id}
