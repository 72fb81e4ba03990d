"""Scenarios with round figures: places on a road, where a km takes a minute and a kWh."""

from itertools import combinations

from evsp.scenario import read_scenario

KM = {"garage": 0, "market": 10, "mill": 15, "quay": 30}
BUS = "[vehicle]\ncost = 1000\nbattery_kwh = 100\nreserve_kwh = 10\nkwh_per_km = 1\n"
DEPOT = '[[depots]]\nplace = "garage"\n'


def station(place, keys="power_kw = 60"):
    return f'[[stations]]\nplace = "{place}"\n{keys}\n'


def write(folder, trips, *tables, timetable="", header="trip_id,from,to,start,end,km"):
    """`trips` are rows of the table, parted by spaces."""
    drives = [f"{a},{b},{KM[b] - KM[a]},{KM[b] - KM[a]}" for a, b in combinations(KM, 2)]
    (folder / "drives.csv").write_text("\n".join(["from,to,minutes,km", *drives]))
    (folder / "trips.csv").write_text("\n".join([header, *trips.split()]), "utf-8")
    path = folder / "scenario.toml"
    path.write_text(
        f'[timetable]\ntrips = "trips.csv"\n{timetable}\n'
        '[deadhead]\ntable = "drives.csv"\ncost_per_km = 1\n' + "\n".join(tables)
    )
    return path


def scenario_of(*arguments, **keywords):
    return read_scenario(write(*arguments, **keywords))
