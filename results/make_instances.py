"""Write the instances that the benchmarks derive: make_instances.py DATA OUT

DATA holds the folders wen, gtfs and sites.
"""

import sys
import tomllib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scenarios import BUS_COST, scenarios, write_scenario

import evsp

# kWh. With it, the 10,000 generated trips need over half as many buses again as their timetable.
SMALL_BATTERY = 247


def tapered(instance: evsp.Instance) -> evsp.Instance:
    """The same rate up to 80% of the battery, then half of it up to 95%, then a fifth."""
    battery = instance.vehicle.battery
    pace = instance.stations[0].curve.duration_between(0, battery)
    points = [(0, 0), (0.8 * pace, 0.8 * battery), (1.1 * pace, 0.95 * battery)]
    curve = evsp.Curve([*points, (1.35 * pace, battery)])
    return replace(instance, stations=[replace(s, curve=curve) for s in instance.stations])


def metropolis(town: evsp.Instance) -> evsp.Instance:
    """Two such towns that touch at one terminal, each with a depot, and each trip twice."""
    gate = town.place_index[town.trips[0].origin]

    def joined(matrix: np.ndarray) -> np.ndarray:
        across = matrix[:, [gate]] + matrix[gate]
        return np.block([[matrix, across], [across, matrix]])

    def twin(part: Any, side: str, *places: str, minutes: float = 0) -> Any:
        renamed = {key: f"{side} {getattr(part, key)}" for key in places}
        times = {"start": part.start + minutes, "end": part.end + minutes} if minutes else {}
        return replace(part, id=f"{side} {part.id} {minutes}", **renamed, **times)

    sides, travel = {"east": (0, 16), "west": (7, 23)}, town.travel
    return replace(
        town,
        places=[f"{side} {place}" for side in sides for place in town.places],
        travel=evsp.Travel(*map(joined, (travel.time, travel.energy, travel.cost))),
        depots=[twin(depot, side, "place") for side in sides for depot in town.depots],
        stations=[twin(station, side, "place") for side in sides for station in town.stations],
        trips=[
            twin(trip, side, "origin", "destination", minutes=minutes)
            for side, shifts in sides.items()
            for minutes in shifts
            for trip in town.trips
        ],
    )


def metropolises(data: Path, out: Path) -> None:
    """Of HART, with 10,348 trips."""
    evsp.write(metropolis(evsp.read(out / "hart-mixed.toml")), out / "metro-mixed.json")
    offer = evsp.read(data / "sites" / "hart-sites.toml")
    plugs = [replace(each, plugs=1, build_cost=0, plug_cost=0) for each in offer.stations[1:11]]
    for name, kwh in ("plugs", 400), ("plugs-small", 300):
        bus = replace(offer.vehicle, cost=BUS_COST, battery=kwh, reserve=0.15 * kwh)
        town = replace(offer, vehicle=bus, stations=plugs)
        evsp.write(metropolis(town), out / f"metro-{name}.json")
    town = evsp.read(out / "hart-night.toml")
    for name, kwh in ("night", 300), ("night-small", 220):
        bus = replace(town.vehicle, battery=kwh, reserve=0.15 * kwh)
        evsp.write(metropolis(replace(town, vehicle=bus)), out / f"metro-{name}.json")


def scenario_at(path: Path) -> dict[str, Any]:
    """With a path to its feed that holds from any folder."""
    scenario = tomllib.loads(path.read_text(encoding="utf-8"))
    scenario["timetable"]["gtfs"] = str((path.parent / scenario["timetable"]["gtfs"]).resolve())
    return scenario


def main(data: Path, out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    for path in sorted((data / "wen").glob("*_C500_*.txt")):
        evsp.write(tapered(evsp.read(path)), out / f"{path.stem}.curved.json")
    for trips in (1000, 10_000):
        lines = evsp.generate(trips, kind="lines", depots=2, stations=6)
        evsp.write(lines, out / f"lines-{trips}.json")
    night = evsp.generate(10_000, kind="lines", depots=2, stations=0)
    bus = replace(night.vehicle, battery=SMALL_BATTERY)
    evsp.write(replace(night, vehicle=bus), out / "night-10000.json")
    for name, scenario in scenarios((data / "gtfs").resolve()).items():
        write_scenario(scenario, out / f"{name}.toml")
    metropolises(data, out)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
