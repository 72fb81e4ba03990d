"""The three CSV tables: trips, places and empty drives."""

from collections.abc import Mapping
from pathlib import Path

from evsp._wording import quoted, suggestion
from evsp.scenario import _limits
from evsp.scenario._clock import backwards
from evsp.scenario._settings import SheetSource
from evsp.scenario._sheet import Row, Sheet
from evsp.scenario._timetable import Journey, Place, Timetable

Drives = dict[tuple[str, str], tuple[float, float]]  # (from, to): (minutes, km)

DEADHEAD_COLUMNS = ("from", "to", "minutes", "km")


def read_tables(
    source: SheetSource, deadheads: Sheet | None, code_page: str | None, notes: list[str]
) -> Timetable:
    """Without a places table, the places are those that the deadhead table names."""
    if source.places:
        places, listed_in = _places(source.places, code_page, notes), source.places
    else:
        assert deadheads is not None
        places = {row.text(end): Place() for row in deadheads for end in ("from", "to")}
        listed_in = deadheads.path
    columns = ("trip_id", "from", "to", "start", "end"), ("km", "kwh", "route")
    sheet = Sheet(source.trips, *columns, code_page, notes)
    if "km" not in sheet.columns and "kwh" not in sheet.columns:
        sheet.refuse(None, "needs a column named km or kwh")
    if sheet.has_more_rows_than(_limits.TRIPS):
        sheet.refuse(None, f"over the limit of {_limits.TRIPS:,} trips")
    journeys, lines = [], dict[str, int]()
    for row in sheet:
        name = row.text("trip_id")
        if lines.setdefault(name, row.line) != row.line:
            row.refuse(f"trip_id {quoted(name)} is already used on line {lines[name]}")
        origin, destination = _ends(row, places, f"in {listed_in}")
        start, end = row.time("start"), row.time("end")
        if end < start:
            row.refuse(f"trip {quoted(name)} {backwards(start, end)}")
        km, kwh = (row.amount(column) if row.get(column) else None for column in ("km", "kwh"))
        if km is None and kwh is None:
            row.refuse(f"trip {quoted(name)} has neither km nor kwh")
        route = row.get("route")
        journeys.append(Journey(name, origin, destination, start, end, km, kwh, route, route))
    if not journeys:
        sheet.refuse(None, "has no trips below its header")
    return Timetable(journeys, places, {trip.route_id: "" for trip in journeys if trip.route_id})


def _places(path: Path, code_page: str | None, notes: list[str]) -> dict[str, Place]:
    places: dict[str, Place] = {}
    for row in Sheet(path, ("place_id",), ("lat", "lon", "name"), code_page, notes):
        located = row.get("lat") or row.get("lon")
        position = (row.degrees("lat", 90), row.degrees("lon", 180)) if located else None
        name, place = row.text("place_id"), Place(row.get("name"), position)
        if places.setdefault(name, place) != place:
            row.refuse(f"place_id {quoted(name)} is already used above, with other values")
    return places


def read_deadheads(sheet: Sheet, places: Mapping[str, Place]) -> Drives:
    drives: Drives = {}
    for row in sheet:
        pair = _ends(row, places, "a stop, place, depot or station")
        drive = row.amount("minutes"), row.amount("km")
        if drives.setdefault(pair, drive) != drive:
            row.refuse(f"{quoted(pair[0])} to {quoted(pair[1])} is given above with other values")
    return drives


def _ends(row: Row, places: Mapping[str, Place], known_as: str) -> tuple[str, str]:
    for column in ("from", "to"):
        if (place := row.text(column)) not in places:
            row.refuse(f"{column} {quoted(place)} is not {known_as}{nearest_place(place, places)}")
    return row.text("from"), row.text("to")


def nearest_place(word: str, places: Mapping[str, Place]) -> str:
    return suggestion(word, places, {key: place.name for key, place in places.items()})
