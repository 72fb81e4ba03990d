"""Feeds and tables of a few trips, with positions in km north and east of one point."""

import math
import warnings

import evsp
from evsp.scenario import read_scenario

from .samples import DAYS, KM_PER_DEGREE

ASSUMPTIONS = """
[vehicle]
cost = 1000
battery_kwh = 500
kwh_per_km = 1

[deadhead]
speed_kmh = 30
detour = 1
cost_per_km = 1

[[depots]]
"""
STOPS = {"A": (0, 0), "B": (10, 0), "C": (20, 0), "D": (10, 10), "E": (0, 10)}
CALENDAR = f"service_id,{DAYS},start_date,end_date\nweek,1,1,1,1,1,0,0,20250106,20250629\n"


def degrees(point):
    """Text stands for itself."""
    if isinstance(point, str):
        return point
    north, east = point
    return f"{10 + north / KM_PER_DEGREE},{20 + east / KM_PER_DEGREE / math.cos(math.radians(10))}"


def trip(stops, start="08:00", end="09:00", **cells):
    """`stops` and the cells `along` and `pickup` have a word for each call."""
    return {"stops": stops.split(), "start": start, "end": end, **cells}


def write_feed(folder, trips, shape=(), stops=None, files=None, keys="", depot='place = "A"'):
    """A scenario for a Monday. All trips have the shape, whose points may be stops' ids."""
    stops = STOPS | (stops or {})
    listed, calls = [], []
    for name, cells in trips.items():
        route, service = cells.get("route", "r"), cells.get("service", "week")
        listed.append(f"{route},{service},{name},{'s' if shape else ''},{cells.get('sign', '')}")
        count = len(cells["stops"])
        times = [cells["start"], *[""] * (count - 2), cells["end"]]
        extras = (cells.get(key, "").split() or [""] * count for key in ("along", "pickup"))
        for number, row in enumerate(zip(cells["stops"], times, times, *extras, strict=True)):
            calls.append(f"{name},{number},{','.join(row)}")
    tables = {
        "stops.txt": ["stop_id,stop_name,stop_lat,stop_lon,parent_station"]
        + [f"{name},Stop {name},{degrees(point)}" for name, point in stops.items()],
        "routes.txt": ["route_id,route_type", "r,3"],
        "calendar.txt": [CALENDAR],
        "trips.txt": ["route_id,service_id,trip_id,shape_id,trip_headsign", *listed],
        "stop_times.txt": [
            "trip_id,stop_sequence,stop_id,arrival_time,departure_time,shape_dist_traveled,"
            "pickup_type",
            *calls,
        ],
        "shapes.txt": ["shape_id,shape_pt_sequence,shape_dist_traveled,shape_pt_lat,shape_pt_lon"]
        + [f"s,{n},{1000 * n},{degrees(STOPS.get(at, at))}" for n, at in enumerate(shape)],
    }
    (folder / "feed").mkdir(exist_ok=True)
    for name, text in ({n: "\n".join(rows) for n, rows in tables.items()} | (files or {})).items():
        (folder / "feed" / name).write_text(text)
    date = "" if "date" in keys else "date = 2025-03-03"
    return _write_scenario(folder, f'gtfs = "feed"\n{date}\n{keys}', depot)


def write_tables(folder, rows, stops=None, keys="", depot='place = "A"'):
    places = [f"{name},{degrees(point)}" for name, point in (STOPS | (stops or {})).items()]
    (folder / "places.csv").write_text("\n".join(["place_id,lat,lon", *places]))
    (folder / "trips.csv").write_text("\n".join(["trip_id,from,to,start,end,km,route", *rows]))
    return _write_scenario(folder, f'trips = "trips.csv"\nplaces = "places.csv"\n{keys}', depot)


def _write_scenario(folder, timetable, depot):
    path = folder / "scenario.toml"
    path.write_text(f"[timetable]\n{timetable}\n{ASSUMPTIONS}{depot}\n")
    return path


def quietly(path):
    """For tests that look at `Scenario.warnings` themselves."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", evsp.InputWarning)
        return read_scenario(path)


def only_doubt(path):
    (note,) = quietly(path).warnings
    return note
