"""The times of a trips table, whose spelling only the whole table can settle."""

import re
from functools import cached_property

from evsp._wording import quoted
from evsp.scenario._clock import parse_clock
from evsp.scenario._dates import date_readings, split_date
from evsp.scenario._numerals import QUOTES, parse_decimal
from evsp.scenario._row import Row
from evsp.scenario._sheet import TIMES, Sheet
from evsp.scenario._text import folded

_BARE_TIME = re.compile(r"(\d\d?)(\.?)([0-5]\d)", re.ASCII)
_PADDED_TIME = re.compile(r"0\d(\.?)[0-5]\d", re.ASCII)
_TIME_AND_ZONE = re.compile(r"(.+?) ?(z|utc|[+-]\d\d(?::?\d\d)?)?")


class TableTimes:
    """Times with dates count from the midnight that starts the earliest."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        self._zone: str | None = None  # blank once a date without a zone is read

    def doubts(self, starts: list[float]) -> list[str]:
        """About the times with dates, once all are read."""
        where, notes = self._sheet.grid.where, []
        if self._zone in ("z", "utc"):
            notes.append(f"{where}: its times are in UTC, and are read as local times")
        if self._zone is not None and max(starts) - min(starts) >= 1440:
            notes.append(
                f"{where}: trips start over 24 hours or more, and are read as one long day; "
                "keep one day's trips in a table"
            )
        return notes

    def minutes(self, row: Row, column: str) -> float:
        text = _unquoted(row.text(column))
        if (minutes := parse_clock(text)) is not None:
            return minutes
        if (bare := _BARE_TIME.fullmatch(text)) and bare[2] in self._bare_marks:
            return float(int(bare[1]) * 60 + int(bare[3]))
        if (minutes := self._dated(row, column, text)) is not None:
            return minutes
        shown = quoted(row.text(column))
        if parse_decimal(text) is not None:
            row.refuse(
                f"{column} {shown} is ambiguous: it could be minutes, hours or part of a day; "
                "write a clock time such as 06:05"
            )
        row.refuse(f"{column} must be a clock time such as 06:05 or 26:15, not {shown}")

    def _dated(self, row: Row, column: str, text: str) -> float | None:
        day, rest = split_date(text)
        parts = _TIME_AND_ZONE.fullmatch(rest) if date_readings(day) else None
        if not parts or (minutes := parse_clock(parts[1])) is None:
            return None
        if self._zone not in (None, zone := parts[2] or ""):
            row.refuse(f"{column} {quoted(row.text(column))} is in another time zone than above")
        self._zone = zone
        if self._days[day] > 1:
            first = quoted(min(self._days, key=self._days.__getitem__))
            row.refuse(
                f"{column} {quoted(row.text(column))} is {self._days[day]:,} days after {first}; "
                "a table holds one day's trips, and those of the night after it"
            )
        return 1440 * self._days[day] + minutes

    @cached_property
    def _bare_marks(self) -> set[str]:
        """'' if 0605 shows that times are written HHMM, '.' if 06.05 shows HH.MM."""
        texts = map(_unquoted, self._sheet.values(TIMES))
        return {match[1] for text in texts if (match := _PADDED_TIME.fullmatch(text))}

    @cached_property
    def _days(self) -> dict[str, int]:
        """Days since the earliest date, with day and month in the order that spans the least."""
        texts = map(_unquoted, self._sheet.values(TIMES))
        written = {split_date(text)[0] for text in texts if parse_clock(text) is None}
        readings = {day: found for day in written if (found := date_readings(day))}

        def counted_in(order: str) -> dict[str, int]:
            dates = {
                day: found.get(order) or min(found.values()) for day, found in readings.items()
            }
            first = min(dates.values())
            return {day: (date - first).days for day, date in dates.items()}

        return min(map(counted_in, ("day first", "month first")), key=lambda d: max(d.values()))


def _unquoted(text: str) -> str:
    return folded(text).strip(QUOTES)
