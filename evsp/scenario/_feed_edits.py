"""A feed written again as a zip file, with some of its tables edited."""

import csv
import io
import shutil
import zipfile
from collections.abc import Callable, Collection, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import IO

from evsp._wording import quoted
from evsp.scenario._feed import Feed
from evsp.scenario._text import tidy

Row = dict[str, str]
# From a line number and its row to the cells to change, once for each row that takes its place.
Rewrite = Callable[[int, Row], list[Row]]


def as_it_is(line: int, row: Row) -> list[Row]:
    return [{}]


@dataclass(frozen=True)
class Edit:
    rewrite: Rewrite = as_it_is
    trips: Collection[str] | None = None  # for speed: only rows with such a trip_id are rewritten
    columns: Sequence[str] = ()  # added where the table lacks them
    added: Sequence[Row] = ()
    key: Sequence[str] = ()  # an added row updates the one that equals it in these columns


def unused_id(wanted: str, taken: Container[str]) -> str:
    while wanted in taken:
        wanted += "_"
    return wanted


def edited_feed(feed: Feed, edits: Mapping[str, Edit], growth: int) -> bytes:
    """The zip file. `growth` is the most rows that one row can become."""
    output = io.BytesIO()
    new_files = [name for name, edit in edits.items() if edit.added and name not in feed]
    with zipfile.ZipFile(output, "w") as archive:
        for name in (*feed.names(), *new_files):
            table = _Table(feed, name, edits[name]) if name in edits else None
            member = zipfile.ZipInfo(name)  # dated 1980, so that the same plan gives the same bytes
            member.compress_type, member.external_attr = zipfile.ZIP_DEFLATED, 0o644 << 16
            # zipfile picks the 64-bit form from this size, so it is a generous guess.
            member.file_size = feed.size(name) * (3 * growth if table else 1) if name in feed else 0
            with archive.open(member, "w") as target:
                if table and table.changes():
                    table.write(target)
                else:
                    with feed.open(name) as original:
                        shutil.copyfileobj(original, target)
    return output.getvalue()


class _Table:
    def __init__(self, feed: Feed, name: str, edit: Edit) -> None:
        self._feed, self._name, self._edit = feed, name, edit
        self._columns = feed.columns(name) if name in feed else []
        wanted = dict.fromkeys((*edit.columns, *(key for row in edit.added for key in row)))
        self._new_columns = [column for column in wanted if column.lower() not in self._columns]

    def changes(self) -> bool:
        if self._new_columns or self._edit.added:
            return True
        if self._edit.trips is not None and not self._edit.trips:
            return False
        return any(row and self._edit.rewrite(line, row) != [{}] for line, _, row in self._body())

    def write(self, target: IO[bytes]) -> None:
        encoding, line_end = "utf-8", "\n"
        if self._columns:
            encoding = self._feed.encoding(self._name).replace("ascii", "utf-8")
            with self._feed.open(self._name) as original:
                line_end = "\r\n" if b"\r" in original.readline(2**16) else "\n"
        try:
            with io.TextIOWrapper(target, encoding, newline="") as text:
                csv.writer(text, lineterminator=line_end).writerows(self._rows())
        except UnicodeEncodeError as error:
            self._feed.refuse(
                self._name,
                None,
                f"it is in {encoding}, which cannot hold the row {quoted(error.object.strip())}; "
                "save the feed as UTF-8",
            )

    def _body(self) -> Iterator[tuple[int, list[str], Row]]:
        """Each row below the header: its line, its cells and, if it may change, its values."""
        if not (columns := self._columns):
            return
        records, trips = self._feed.records(self._name), self._edit.trips
        next(records)
        for line, cells in records:
            cells += [""] * (len(columns) - len(cells))
            if trips is None or tidy(cells[columns.index("trip_id")]) in trips:
                yield line, cells, dict(zip(columns, map(tidy, cells), strict=False))
            else:
                yield line, cells, {}

    def _rows(self) -> Iterator[list[str]]:
        edit, width, blanks = self._edit, len(self._columns), [""] * len(self._new_columns)
        columns = [*self._columns, *map(str.lower, self._new_columns)]

        def changed(cells: list[str], changes: Row) -> list[str]:
            cells = [*cells[:width], *blanks, *cells[width:]]
            for column, value in changes.items():
                cells[columns.index(column.lower())] = value
            return cells

        def key_of(row: Row) -> tuple[str, ...]:
            return tuple(row.get(column, "") for column in edit.key)

        _, header = next(self._feed.records(self._name)) if width else (0, [])
        yield [*header, *self._new_columns]
        added = {key_of(row) or number: row for number, row in enumerate(edit.added)}
        for line, cells, row in self._body():
            for changes in edit.rewrite(line, row) if row else [{}]:
                update = added.pop(key_of(row | changes), {}) if edit.key else {}
                yield changed(cells, changes | update)
        for row in added.values():
            yield changed([""] * width, row)
