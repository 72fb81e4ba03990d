"""The files of a GTFS feed, zipped or in a folder, read as streams of rows."""

import codecs
import csv
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Container, Iterator, Sequence
from contextlib import contextmanager
from operator import itemgetter
from pathlib import Path, PurePosixPath
from typing import IO, NoReturn, Self

from evsp._wording import suggestion
from evsp.errors import InputError
from evsp.scenario import _limits
from evsp.scenario._text import evident_encoding, tidy

# zipfile raises RuntimeError for passwords and for compression methods that it lacks.
_UNREADABLE = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)


class Feed:
    """A context manager. Files go by their name inside the feed, wherever that is nested."""

    def __init__(self, path: Path, code_page: str | None = None) -> None:
        self.path = path
        self._code_pages = (code_page,) if code_page else ("cp1252", "latin-1")
        self._encodings: dict[str, str] = {}
        self._archive: zipfile.ZipFile | None = None
        self._members: dict[str, str] = {}
        self._sizes: dict[str, int] = {}

    def __enter__(self) -> Self:
        try:
            self._sizes = self._list_folder() if self.path.is_dir() else self._list_archive()
            self._find_members()
        except InputError:
            self.__exit__()
            raise
        except (*_UNREADABLE, UnicodeError) as error:
            raise InputError(f"{self.path}: not a readable zip file or folder ({error})") from None
        return self

    def __exit__(self, *details: object) -> None:
        if self._archive:
            self._archive.close()

    def _list_archive(self) -> dict[str, int]:
        self._archive = zipfile.ZipFile(self.path)
        return {m.filename: m.file_size for m in self._archive.infolist() if not m.is_dir()}

    def _list_folder(self) -> dict[str, int]:
        # A folder may hold the scenario and its output too, so take only what GTFS defines.
        def tables(pattern: str) -> list[Path]:
            found = sorted(self.path.glob(pattern))
            return [p for p in found if p.suffix.lower() in (".txt", ".geojson") and p.is_file()]

        files = tables("*")
        if not any(file.name.lower() == "trips.txt" for file in files):
            files += tables("*/*")
        return {file.relative_to(self.path).as_posix(): file.stat().st_size for file in files}

    def _find_members(self) -> None:
        if (size := sum(self._sizes.values())) > _limits.FEED_BYTES:
            raise InputError(
                f"{self.path}: unpacks to {_limits.size_in_words(size)}, over the limit of "
                f"{_limits.size_in_words(_limits.FEED_BYTES)}"
            )
        paths = {member: PurePosixPath(member.replace("\\", "/")) for member in self._sizes}
        paths = {member: path for member, path in paths.items() if not _is_litter(path)}
        roots = {path.parent for path in paths.values() if path.name.lower() == "trips.txt"}
        if not roots:
            inner = [member for member in paths if member.lower().endswith(".zip")]
            hint = f"; unpack it and use {inner[0]}" if inner else ""
            raise InputError(f"{self.path}: has no trips.txt, so it is not a GTFS feed{hint}")
        root = min(roots, key=lambda folder: len(folder.parts))
        if len(rivals := sorted(str(r) for r in roots if len(r.parts) == len(root.parts))) > 1:
            raise InputError(f"{self.path}: holds several feeds ({', '.join(rivals)}); use one")
        for member, path in paths.items():
            if path.parent == root:
                self._members[path.name.lower() if _is_table(path) else path.name] = member
            else:
                self._members.setdefault(str(path), member)

    def __contains__(self, name: str) -> bool:
        return name in self._members

    def names(self) -> list[str]:
        return list(self._members)

    def size(self, name: str) -> int:
        return self._sizes[self._members[name]]

    def refuse(self, name: str, line: int | None, cause: str) -> NoReturn:
        raise InputError(f"{self.path}, {name}{f', line {line}' if line else ''}: {cause}")

    @contextmanager
    def open(self, name: str) -> Iterator[IO[bytes]]:
        if name not in self:
            raise InputError(f"{self.path}: the feed has no {name}")
        member, archive = self._members[name], self._archive
        try:
            with archive.open(member) if archive else (self.path / member).open("rb") as stream:
                yield stream
        except _UNREADABLE as error:
            self.refuse(name, None, f"cannot be read ({error})")

    def encoding(self, name: str) -> str:
        if name not in self._encodings:
            with self.open(name) as stream:
                evident = evident_encoding(stream.read(40))
            candidates = (evident,) if evident else ("ascii", "utf-8", *self._code_pages)
            fitting = next((each for each in candidates if self._decodes(name, each)), None)
            if fitting is None:
                self.refuse(name, None, f"not valid {candidates[-1]} text")
            self._encodings[name] = fitting
        return self._encodings[name]

    def _decodes(self, name: str, encoding: str) -> bool:
        decoder = codecs.getincrementaldecoder(encoding)()
        with self.open(name) as stream:
            try:
                while chunk := stream.read(_limits.LINE_BYTES):
                    if len(chunk) == _limits.LINE_BYTES and not (b"\n" in chunk or b"\r" in chunk):
                        limit = _limits.size_in_words(_limits.LINE_BYTES)
                        self.refuse(name, None, f"has a line over the limit of {limit}")
                    decoder.decode(chunk)
                decoder.decode(b"", final=True)
            except UnicodeError:
                return False
        return True

    def records(
        self, name: str, keep: Callable[[list[str]], bool] = any
    ) -> Iterator[tuple[int, list[str]]]:
        """Line numbers and cells as written; unless `keep` differs, of all lines with any."""
        encoding = self.encoding(name)
        with self.open(name) as stream, io.TextIOWrapper(stream, encoding, newline="") as text:
            reader = csv.reader(text, skipinitialspace=True)
            line = 0
            try:
                for cells in reader:
                    first, line = line + 1, reader.line_num
                    # GTFS has no line breaks in cells: an open quote is swallowing whole rows.
                    if line > first and _swallows_rows(cells):
                        self.refuse(name, first, "a quotation mark is not closed")
                    if keep(cells):
                        yield first, cells
            except csv.Error as error:
                self.refuse(name, line + 1, f"not valid CSV; is a quotation mark open? ({error})")

    def columns(self, name: str) -> list[str]:
        _, header = next(self.records(name), (0, []))
        return [cell.strip('\ufeff\xa0\t "').lower() for cell in header]

    def rows(
        self,
        name: str,
        required: Sequence[str],
        optional: Sequence[str] = (),
        only: Container[str] | None = None,
    ) -> Iterator[tuple[int, list[str]]]:
        """Line numbers and the named cells, trimmed; `only` filters on the first of them."""
        if not (columns := self.columns(name)):
            return
        for column in required:
            if column not in columns:
                others = set(columns) - {*required, *optional}
                self.refuse(name, None, f"no column {column}{suggestion(column, others)}")
        # An absent column reads the blanks that are appended to every row.
        wanted = [columns.index(c) if c in columns else -1 for c in (*required, *optional)]
        pick, key, blanks = itemgetter(*wanted), wanted[0], [""] * len(columns)
        trim: Callable[[str], str] = str.strip if self.encoding(name) == "ascii" else tidy

        def keep(cells: list[str]) -> bool:
            return any(cells) if only is None else len(cells) > key and trim(cells[key]) in only

        for line, cells in self.records(name, keep):
            row = [*map(trim, pick(cells + blanks))]
            # This skips the header, and its repeats in files that were joined end to end.
            if any(row) and row[0].strip('\ufeff"').lower() != required[0]:
                yield line, row


def _swallows_rows(cells: list[str]) -> bool:
    return any(cell.partition("\n")[2].count(",") >= max(2, len(cells) - 1) for cell in cells)


def _is_litter(path: PurePosixPath) -> bool:
    return "__MACOSX" in path.parts or path.name.startswith("._") or path.name == ".DS_Store"


def _is_table(path: PurePosixPath) -> bool:
    return path.name.lower().removesuffix(".txt") in (
        "agency", "stops", "routes", "trips", "stop_times", "calendar", "calendar_dates",
        "shapes", "frequencies", "transfers",
    )  # fmt: skip
