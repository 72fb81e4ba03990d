"""A CSV table as a spreadsheet saves it: any separator, title rows, local numbers and times."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import NoReturn

from evsp._wording import quoted, suggestion
from evsp.errors import InputError
from evsp.scenario import _limits
from evsp.scenario._clock import parse_clock
from evsp.scenario._text import planner_text, tidy

_SEPARATORS = ",;\t|"
_ROWS_ABOVE_HEADER = 50
_SYNONYMS = {"latitude": "lat", "longitude": "lon", "lng": "lon", "long": "lon"}
_NUMERIC = ("km", "kwh", "minutes", "lat", "lon")
_TIMES = ("start", "end")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d{1,3})?", re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_BARE_TIME = re.compile(r"(\d\d?)(\.?)([0-5]\d)", re.ASCII)
_PADDED_TIME = re.compile(r"0\d(\.?)[0-5]\d", re.ASCII)
_LARGEST = 1e9


class Sheet:
    """Iterating gives the rows below the header. Columns that are not asked for are ignored."""

    def __init__(
        self,
        path: Path,
        required: Sequence[str],
        optional: Sequence[str],
        code_page: str | None,
        notes: list[str],
    ) -> None:
        self.path = path
        fix = 'save it as "CSV UTF-8" or set encoding under [timetable]'
        self._text = planner_text(path, _limits.TABLE_BYTES, notes, code_page, fix)
        self._known = {_plain(column): column for column in (*required, *optional)}
        self._separator, self._header_line, self._header = self._find_header()
        self.columns: dict[str, int] = {}
        others = []
        for index, cell in enumerate(self._header):
            if (column := self._column(cell)) is None:
                others.append(cell)
            elif self.columns.setdefault(column, index) != index:
                self.refuse(self._header_line, f"there are two columns named {column}")
        for column in required:
            if column not in self.columns:
                self.refuse(
                    self._header_line,
                    f"no column {column}: the header has {_listed(self._header)} "
                    f"and needs {', '.join(required)}",
                )
        for cell in others:
            if hint := suggestion(cell, set(optional) - set(self.columns)):
                notes.append(f"{path}: the column {quoted(cell)} is ignored{hint}")

    def refuse(self, line: int | None, cause: str) -> NoReturn:
        raise InputError(f"{self.path}{f', line {line}' if line else ''}: {cause}")

    def _column(self, cell: str) -> str | None:
        return self._known.get(_SYNONYMS.get(_plain(cell), _plain(cell)))

    def _lines(self) -> Iterator[str]:
        return (line[0] for line in re.finditer(r".*\n|.+", self._text))

    def _find_header(self) -> tuple[str, int, list[str]]:
        """The separator and early line under which most columns are recognised."""
        best, found = -1, None
        for separator in _SEPARATORS:
            for line, text in enumerate(islice(self._lines(), _ROWS_ABOVE_HEADER), 1):
                try:
                    cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
                except csv.Error:
                    continue
                score = len({self._column(cell) for cell in cells} - {None})
                if score > best and any(map(tidy, cells)):
                    best, found = score, (separator, line, [_unwrapped(cell) for cell in cells])
        if found is None:
            self.refuse(None, "has no header row")
        return found

    def _records(self) -> Iterator[tuple[int, list[str]]]:
        lines = islice(self._lines(), self._header_line, None)
        # Padding after a closing quote is harmless, but strict reading would refuse it.
        padding = re.compile(f'(?<=") +(?=[{self._separator}]|$)')
        unpadded = (padding.sub("", line) for line in lines)
        reader = csv.reader(unpadded, delimiter=self._separator, skipinitialspace=True, strict=True)
        line = self._header_line + 1
        try:
            for cells in reader:
                cells = [_unwrapped(cell) for cell in cells]
                if any(cells) and cells != self._header:
                    yield line, cells
                line = self._header_line + reader.line_num + 1
        except csv.Error as error:
            self.refuse(line, f"a quotation mark is open or out of place ({error})")

    def has_more_rows_than(self, most: int) -> bool:
        """Counted without keeping any."""
        return self._text.count("\n") > most and any(islice(self._records(), most, None))

    def __iter__(self) -> Iterator["Row"]:
        width = max(index for index, cell in enumerate(self._header) if cell) + 1
        for line, cells in self._records():
            if any(cells[width:]):
                hint = "; put quotes round a decimal comma" if self._separator == "," else ""
                self.refuse(line, f"more cells than the header's {width} columns{hint}")
            cells += [""] * (width - len(cells))
            yield Row(self, line, {name: cells[index] for name, index in self.columns.items()})

    def _values(self, columns: Sequence[str]) -> Iterator[str]:
        indices = [self.columns[column] for column in columns if column in self.columns]
        for _, cells in self._records():
            yield from (cells[index] for index in indices if index < len(cells))

    @cached_property
    def decimal_marks(self) -> set[str]:
        """The marks that some number in the table can only be using for decimals."""
        plain = (
            text
            for text in self._values(_NUMERIC)
            if _NUMBER.fullmatch(text) and not _MAYBE_THOUSANDS.fullmatch(text)
        )
        marks = {mark for text in plain for mark in ".," if mark in text}
        return marks or (set() if self._separator == ";" else {"."})

    @cached_property
    def bare_time_marks(self) -> set[str]:
        """'' if 0605 shows that times are written HHMM, '.' if 06.05 shows HH.MM."""
        return {
            match[1] for text in self._values(_TIMES) if (match := _PADDED_TIME.fullmatch(text))
        }


@dataclass(frozen=True, slots=True)
class Row:
    sheet: Sheet
    line: int
    cells: dict[str, str]

    def refuse(self, cause: str) -> NoReturn:
        self.sheet.refuse(self.line, cause)

    def get(self, column: str) -> str:
        return self.cells.get(column, "")

    def text(self, column: str) -> str:
        if not self.get(column):
            self.refuse(f"{column} is blank")
        return self.cells[column]

    def _parse(self, column: str) -> float:
        text = self.text(column).replace("\u2212", "-")
        if not _NUMBER.fullmatch(text):
            self.refuse(
                f"{column} must be a plain number, without units or thousands separators, "
                f"not {quoted(text)}"
            )
        return float(text.replace(",", "."))

    def amount(self, column: str) -> float:
        value, text = self._parse(column), self.cells[column]
        if _MAYBE_THOUSANDS.fullmatch(text) and self.sheet.decimal_marks != {text[-4]}:
            self.refuse(
                f"{column} {quoted(text)} is ambiguous: write {text[:-4]}{text[-3:]} if the mark "
                f"groups thousands, or {text}0 if it starts decimals"
            )
        if not 0 <= value <= _LARGEST:
            self.refuse(f"{column} must be from 0 to {_LARGEST:g}, not {quoted(text)}")
        return value

    def degrees(self, column: str, most: int) -> float:
        if abs(value := self._parse(column)) > most:
            self.refuse(f"{column} must be from -{most} to {most}, not {quoted(self.get(column))}")
        return value

    def time(self, column: str) -> float:
        text = self.text(column)
        if (minutes := parse_clock(text)) is not None:
            return minutes
        if (bare := _BARE_TIME.fullmatch(text)) and bare[2] in self.sheet.bare_time_marks:
            return float(int(bare[1]) * 60 + int(bare[3]))
        if _NUMBER.fullmatch(text):
            self.refuse(
                f"{column} {quoted(text)} is ambiguous: it could be minutes, hours or part of a "
                "day; write a clock time such as 06:05"
            )
        self.refuse(f"{column} must be a clock time such as 06:05 or 26:15, not {quoted(text)}")


def _listed(header: Sequence[str]) -> str:
    return ", ".join(quoted(cell) for cell in header[:12] if cell)


def _plain(header: str) -> str:
    return "".join(filter(str.isalnum, header.casefold()))


def _unwrapped(cell: str) -> str:
    """A cell trimmed, and freed of the ="007" with which exports keep leading zeros."""
    cell = tidy(cell)
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell
