"""The scenario's feed again, with the vehicles as its blocks."""

import csv
import io
import shutil
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from typing import IO

from evsp._wording import clock, quoted
from evsp.errors import InputError
from evsp.files import PathLike, write_atomically
from evsp.result import Result
from evsp.scenario._blocks import TRIP, Block, blocks_to_export
from evsp.scenario._feed import Feed
from evsp.scenario._fields import seconds_of
from evsp.scenario._scenario import Scenario
from evsp.scenario._settings import FeedSource
from evsp.scenario._text import tidy
from evsp.scenario._timetable import Journey

_TRIP_COLUMNS = ("trip_id", "from_trip_id", "to_trip_id")
_TYPE_COLUMN = "evsp_vehicle_type"  # GTFS has no field for it, and readers skip unknown ones


def write_gtfs(scenario: Scenario, result: Result, path: PathLike) -> None:
    """Write the feed as a zip file, with a `block_id` on each trip of the scenario's date.

    Named vehicle types go in a column beside it. A trip of frequencies.txt becomes one trip for
    each run. All else is kept.
    """
    details, settings = scenario._details, scenario._details.settings
    if not isinstance(source := settings.source, FeedSource):
        raise InputError(
            f"{settings.path}: its timetable is CSV tables, so there is no GTFS feed to fill in; "
            "export the blocks as CSV"
        )
    blocks = blocks_to_export(scenario, result, path)
    output = io.BytesIO()
    with Feed(source.path, settings.encoding) as feed, zipfile.ZipFile(output, "w") as new:
        editor = _Editor(feed, details.journeys.values(), _trip_columns(feed, blocks))
        for name in feed.names():
            member = zipfile.ZipInfo(name)  # dated 1980, so that the same plan gives the same bytes
            member.compress_type, member.external_attr = zipfile.ZIP_DEFLATED, 0o644 << 16
            # zipfile picks the 64-bit form from this size, and expanded trips make files grow.
            member.file_size = feed.size(name) * editor.growth(name)
            with new.open(member, "w") as stream:
                editor.write(name, stream)
    write_atomically(path, output.getvalue())


def _trip_columns(feed: Feed, blocks: Mapping[str, Block]) -> dict[str, dict[str, str]]:
    """The columns to fill in trips.txt, each with its values by trip."""
    block_of = {leg.id: name for name, block in blocks.items() for leg in block.only(TRIP)}
    type_of = {trip: blocks[name].vehicle.id or "" for trip, name in block_of.items()}
    encoding = feed.encoding("trips.txt")
    for name in sorted(set(type_of.values())):
        if name.encode(encoding, "replace").decode(encoding) != name:
            raise InputError(
                f"{feed.path}: trips.txt is in {encoding}, which cannot hold the id of the vehicle "
                f"type {quoted(name)}; choose another id, or save the feed as UTF-8"
            )
    # The types of an earlier export must not stay beside new blocks.
    if any(type_of.values()) or _TYPE_COLUMN in feed.columns("trips.txt"):
        return {"block_id": block_of, _TYPE_COLUMN: type_of}
    return {"block_id": block_of}


class _Editor:
    def __init__(
        self, feed: Feed, journeys: Iterable[Journey], filled: Mapping[str, Mapping[str, str]]
    ) -> None:
        self._feed, self._filled = feed, filled
        self._runs: dict[str, list[Journey]] = defaultdict(list)
        for journey in journeys:
            if journey.template is not None:
                self._runs[journey.template].append(journey)
        self._changed = {"trips.txt", *filter(self._names_a_template, feed.names())}

    def _names_a_template(self, name: str) -> bool:
        if not self._runs or not name.endswith(".txt") or "/" in name:
            return False
        try:
            columns = self._feed.columns(name)
        except InputError:  # a licence or read-me, not a table
            return False
        if name != "translations.txt" and not set(columns) & set(_TRIP_COLUMNS):
            return False
        return any(self._templates(columns, cells) for _, cells in self._feed.records(name))

    def _templates(self, columns: list[str], cells: list[str]) -> list[int]:
        """The indices of the cells that name an expanded trip."""
        row = dict(zip(columns, cells, strict=False))
        translated = tidy(row.get("table_name", "")) in ("trips", "stop_times")
        keys = ("record_id",) if translated else _TRIP_COLUMNS
        return [columns.index(key) for key in keys if tidy(row.get(key, "")) in self._runs]

    def growth(self, name: str) -> int:
        """A generous guess at how many times larger a file gets."""
        most_runs = max(map(len, self._runs.values()), default=1)
        return 3 * most_runs if name in self._changed else 1

    def write(self, name: str, target: IO[bytes]) -> None:
        with self._feed.open(name) as original:
            if name not in self._changed:
                shutil.copyfileobj(original, target)
                return
            line_end = "\r\n" if b"\r" in original.readline(2**16) else "\n"
        with io.TextIOWrapper(target, self._feed.encoding(name), newline="") as text:
            csv.writer(text, lineterminator=line_end).writerows(self._edited(name))

    def _edited(self, name: str) -> Iterator[list[str]]:
        columns, records = self._feed.columns(name), self._feed.records(name)
        _, header = next(records)
        filled = self._filled if name == "trips.txt" else {}
        added = [column for column in filled if column not in columns]
        yield [*header, *added]
        for line, cells in records:
            cells += [""] * (len(columns) - len(cells))
            for row in self._expanded(name, line, columns, cells):
                row[len(columns) : len(columns)] = [""] * len(added)
                for column, values in filled.items():
                    if (trip := tidy(row[columns.index("trip_id")])) in values:
                        row[[*columns, *added].index(column)] = values[trip]
                yield row

    def _expanded(
        self, name: str, line: int, columns: list[str], cells: list[str]
    ) -> Iterator[list[str]]:
        """A row as it is, or once for each run of the frequency trips that it names."""
        indices = self._templates(columns, cells)
        if indices and name == "frequencies.txt":
            return
        for number, runs in enumerate(product(*(self._runs[tidy(cells[i])] for i in indices))):
            row = cells.copy()
            for index, run in zip(indices, runs, strict=True):
                row[index] = run.id
            for index, column in enumerate(columns if runs else ()):
                if not (text := row[index].strip()):
                    continue
                if name == "stop_times.txt" and column in ("arrival_time", "departure_time"):
                    # Only an arrival at the first stop can come before midnight.
                    moved = max(0, seconds_of(self._feed, name, line, text) + runs[0].shift)
                    row[index] = clock(moved / 60, seconds=True)
                elif column == "attribution_id" and number:
                    row[index] = f"{text}@{number}"
            yield row
