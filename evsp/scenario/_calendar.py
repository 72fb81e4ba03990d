"""Which of a feed's services run on which dates."""

import datetime
from collections import defaultdict
from collections.abc import Iterable
from itertools import islice

from evsp._wording import quoted
from evsp.errors import InputError
from evsp.scenario._feed import Feed

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


class Calendar:
    """Days are held as ordinals, so that stepping past year 9999 cannot overflow."""

    def __init__(self, feed: Feed) -> None:
        if "calendar.txt" not in feed and "calendar_dates.txt" not in feed:
            raise InputError(f"{feed.path}: the feed has no calendar.txt or calendar_dates.txt")
        self._feed = feed
        self._periods: dict[str, list[tuple[range, list[bool]]]] = defaultdict(list)
        self._exceptions: dict[str, dict[int, bool]] = defaultdict(dict)
        if (name := "calendar.txt") in feed:
            columns = ("service_id", "start_date", "end_date", *_WEEKDAYS)
            for line, (service, first, last, *flags) in feed.rows(name, columns):
                for weekday, flag in zip(_WEEKDAYS, flags, strict=True):
                    if flag not in ("", "0", "1"):
                        feed.refuse(name, line, f"{weekday} must be 0 or 1, not {quoted(flag)}")
                days = range(self._day(name, line, first), self._day(name, line, last) + 1)
                self._periods[service].append((days, [flag == "1" for flag in flags]))
        if (name := "calendar_dates.txt") in feed:
            for line, row in feed.rows(name, ("service_id", "date", "exception_type")):
                service, day, kind = row
                if kind not in ("1", "2"):
                    feed.refuse(name, line, f"exception_type must be 1 or 2, not {quoted(kind)}")
                # A day both removed and added runs, whatever the order of the rows.
                exceptions, ordinal = self._exceptions[service], self._day(name, line, day)
                exceptions[ordinal] = kind == "1" or exceptions.get(ordinal, False)

    def _day(self, name: str, line: int, text: str) -> int:
        try:
            return datetime.date.fromisoformat(text).toordinal()
        except ValueError:
            self._feed.refuse(name, line, f"{quoted(text)} is not a date written YYYYMMDD")

    def services_on(self, date: datetime.date) -> set[str]:
        return {s for s in {*self._periods, *self._exceptions} if self._runs(s, date.toordinal())}

    def _runs(self, service: str, day: int) -> bool:
        exception = self._exceptions[service].get(day)
        if exception is not None:
            return exception
        return any(day in days and runs[(day - 1) % 7] for days, runs in self._periods[service])

    def describe(self, services: Iterable[str], near: datetime.date) -> str:
        """When `services` run, in words, with the dates closest to `near`."""
        target = near.toordinal()
        found: set[int] = set()
        for service in services:
            found.update(day for day, added in self._exceptions[service].items() if added)
            for days, weekdays in self._periods[service]:
                if any(weekdays):
                    split = max(0, target - days.start)
                    for walk in (days, days[::-1], days[split:], days[:split][::-1]):
                        found.update(islice((day for day in walk if self._runs(service, day)), 5))
        if not found:
            return "the feed's calendar has no date with any"
        nearest = sorted(sorted(found, key=lambda day: (abs(day - target), day))[:5])
        first, last, *dates = map(datetime.date.fromordinal, (min(found), max(found), *nearest))
        listed = ", ".join(f"{date} ({date:%a})" for date in dates)
        return f"there is service between {first} and {last}, and the nearest dates are {listed}"
