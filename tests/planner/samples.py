"""Small feeds, scenarios and schedules for the planner's tests."""

import csv
import html
import io
import re
import zipfile
from itertools import pairwise
from pathlib import Path

import evsp
from evsp import report
from evsp.power import ChargingPlan, Session, SiteLoad, VehiclePlan
from evsp.scenario import read_scenario

ROOT = Path(__file__).resolve().parents[2]
TOWN = ROOT / "examples" / "town"
KM_PER_DEGREE = 111.195  # along a meridian, where all the sample's stops lie

ASSUMPTIONS = """
[vehicle]
cost = 1000
battery_kwh = 100
reserve_kwh = 10
kwh_per_km = 1.5

[deadhead]
speed_kmh = 30
detour = 1.5
cost_per_km = 1

[[depots]]
place = "007"

[[stations]]
place = "NA"
power_kw = 120
"""

DAYS = "monday,tuesday,wednesday,thursday,friday,saturday,sunday"
FEED = {
    "agency.txt": "agency_name,agency_url,agency_timezone\nBus,https://example.org,UTC\n",
    "stops.txt": "stop_id,stop_name,stop_lat,stop_lon\n"
    "007,Gare Saint-Rémi,50.0,4\nNA,Nord,50.1,4\nmid,Milieu,50.05,4\nfar,Loin,50.2,4\n",
    "routes.txt": "route_id,route_short_name,route_type\nr1,1,3\nr2,2,704\nrail,R,2\nferry,F,4\n",
    "calendar.txt": f"service_id,{DAYS},start_date,end_date\n"
    "week,1,1,1,1,1,0,0,20250101,20250630\nsun,0,0,0,0,0,0,1,20250101,20250630\n",
    "trips.txt": "route_id,service_id,trip_id,shape_id\n"
    "r1,week,out,bent\nr2,week,back,\nr1,week,night,\nr1,sun,sunday,\n"
    "rail,week,train,\nferry,week,boat,\n",
    "stop_times.txt": "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n"
    "out,5:58:00,6:00:00,007,1\nout,,,mid,2\nout,6:30:00,6:35:00,NA,10\n"
    "back,07:00:00,07:00:00,NA,0\nback,07:20:00,07:21:00,far,1\nback,07:45:30,07:45:30,007,2\n"
    "night,23:50:00,23:50:00,007,1\nnight,25:10:00,25:10:00,NA,2\n"
    "sunday,06:00:00,06:00:00,007,1\nsunday,06:30:00,06:30:00,NA,2\n"
    "train,06:00:00,06:00:00,007,1\ntrain,06:10:00,06:10:00,far,2\n"
    "boat,06:00:00,06:00:00,007,1\nboat,06:50:00,06:50:00,far,2\n",
    "shapes.txt": "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence\n"
    "bent,50.0,4,1\nbent,50.11,4,2\nbent,50.1,4,10\n",
}
FREQUENCIES = (
    "trip_id,start_time,end_time,headway_secs\n"
    "out,08:00:00,09:00:00,1800\nout,09:00:00,09:50:00,2700\ntrain,06:00:00,07:00:00,600\n"
)


def feed_scenario(folder, changes=None, timetable="date = 2025-03-03", assumptions=ASSUMPTIONS):
    """Write the sample feed with some files replaced, or dropped by None; a Monday is chosen."""
    with zipfile.ZipFile(folder / "feed.zip", "w") as archive:
        for name, content in (FEED | (changes or {})).items():
            if content is not None:
                archive.writestr(name, content)
    path = folder / "scenario.toml"
    path.write_text(f'[timetable]\ngtfs = "feed.zip"\n{timetable}\n{assumptions}', "utf-8")
    return path


def rows_of(archive, name):
    with zipfile.ZipFile(archive) as feed:
        return list(csv.DictReader(io.StringIO(feed.read(name).decode("utf-8-sig"))))


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new), "utf-8")


def schedule(instance, days, status="feasible", types=None, **fields):
    """A result from each vehicle's trip ids and (station, start, end) charges, checked."""
    trips = {trip.id: trip for trip in instance.trips}
    stations = {station.id: station for station in instance.stations}
    depot, index, travel = instance.depots[0], instance.place_index, instance.travel
    cost, routes = 0, []
    for number, day in enumerate(days):
        bus = types[number] if types else instance.vehicle
        place, level, energy, stops = depot.place, bus.start_level or bus.battery or 0, 0, []
        for item in day:
            trip = trips[item] if isinstance(item, str) else None
            there = trip.origin if trip else stations[item[0]].place
            drive = index[place], index[there]
            arrival = level - bus.energy_factor * travel.energy[drive]
            cost += travel.cost[drive] + (trip or stations[item[0]]).cost
            energy += travel.energy[drive] + (trip.energy if trip else 0)
            if trip:
                span = "trip", item, trip.start, trip.end
                level = arrival - bus.energy_factor * trip.energy
            else:
                span, station = ("charge", *item), stations[item[0]]
                curve = (station.curves or {}).get(bus.id, station.curve)
                level = min(bus.battery, curve.level_after(arrival, item[2] - item[1]))
            stops.append(evsp.Stop(*span, *((arrival, level) if bus.battery else (None, None))))
            place = trip.destination if trip else there
        home = index[place], index[depot.place]
        cost += bus.cost + travel.cost[home]
        cost += bus.energy_cost * bus.energy_factor * (energy + travel.energy[home])
        lines = [trips[item].line for item in day if isinstance(item, str)]
        changes = sum(None not in pair and pair[0] != pair[1] for pair in pairwise(lines))
        cost += changes * instance.line_change_cost
        routes.append(evsp.Route(depot.id, tuple(stops), bus.id))
    bound = fields.pop("lower_bound", cost if status == "optimal" else None)
    result = evsp.Result(status, float(cost), bound, None, 1.0, tuple(routes), **fields)
    assert evsp.check(instance, result) == []
    return result


def one_vehicle_each(instance):
    return schedule(instance, [[trip.id] for trip in instance.trips])


def no_schedule(status="unknown", **fields):
    return evsp.Result(status, None, None, None, 1.0, (), **fields)


def sample_day(folder, changes=None):
    """The sample feed, run by two vehicles, of which the first charges."""
    scenario = read_scenario(feed_scenario(folder, changes))
    day = ["out", ("NA", 390, 420), "back"], ["night"]
    return scenario, schedule(scenario.instance, day)


YARD = """
timetable = { trips = "yard.csv", places = "places.csv" }
vehicle = { cost = 1000, battery_kwh = 300, kwh_per_km = 1 }
deadhead = { speed_kmh = 25, detour = 1, cost_per_km = 1 }
depots = [{ place = "yard", overnight_kw = 50 }]
stations = [{ place = "yard", power_kw = 100 }]
sites = [{ place = "yard", grid_kw = 80 }]
"""
YARD_TARIFF = 'tariff = { prices = [["07:00", 0.3], ["23:00", 0.1]], demand_per_kw = 1 }'


def yard_scenario(folder, trips, tariff=""):
    """One place, which has the depot and a charger."""
    (folder / "yard.toml").write_text(YARD + tariff)
    (folder / "places.csv").write_text("id,lat,lon\nyard,50,0\n")
    (folder / "yard.csv").write_text(trips)
    return read_scenario(folder / "yard.toml")


def planned_day(folder, tariff=YARD_TARIFF):
    """Two buses that swap blocks overnight, and a plan for them that is not the best.

    Its peak is 45 + 30 kW from 01:00. Of its 350 kWh, 20 by day and 45 before 23:00 are dear.
    """
    trips = (
        "trip_id,route,from,to,start,end,km\na,9,yard,yard,6:00,12:00,100\n"
        "b,9,yard,yard,8:00,18:00,150\nc,10,yard,yard,14:00,20:00,100\n"
    )
    scenario = yard_scenario(folder, trips, tariff)
    result = schedule(scenario.instance, [["b"], ["a", ("yard", 720, 750), "c"]])
    vehicles = (
        VehiclePlan(1, 2, (Session("yard", 1500, 1800, 30),)),
        VehiclePlan(2, 1, (Session("yard", 750, 810, 20), Session("yard", 1320, 1560, 45))),
    )
    money = {"bill": 123, "lower_bound": 100, "on_arrival_bill": 190} if tariff else {}
    sites = (SiteLoad("yard", 75, 350, on_arrival_peak_kw=100),)
    plan = ChargingPlan("feasible", kwh=350, sites=sites, vehicles=vehicles, **money)
    return scenario, result, plan


def words(source, result, folder, charging=None):
    report.write_report(source, result, folder / "report.html", charging=charging)
    return text_of(folder / "report.html")


def text_of(path):
    page = re.sub(r"(?s)<style.*?</style>", "", path.read_text("utf-8"))
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())
