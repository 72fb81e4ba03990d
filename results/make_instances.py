"""Write the instances that the benchmarks derive: make_instances.py DATA OUT

DATA holds the folders wen and gtfs.
"""

import sys
from dataclasses import replace
from pathlib import Path

import evsp

# Usable batteries are cut to these shares, at which the first schedules need extra vehicles.
BATTERY_SHARES = {"redding": 0.8, "cairns": 0.3, "umich": 0.28, "hart": 0.57}


def tapered(instance: evsp.Instance) -> evsp.Instance:
    """The same rate up to 80% of the battery, then half of it up to 95%, then a fifth."""
    battery = instance.vehicle.battery
    pace = instance.stations[0].curve.duration_between(0, battery)
    points = [(0, 0), (0.8 * pace, 0.8 * battery), (1.1 * pace, 0.95 * battery)]
    curve = evsp.Curve([*points, (1.35 * pace, battery)])
    return replace(instance, stations=[replace(s, curve=curve) for s in instance.stations])


def cut(instance: evsp.Instance, share: float) -> evsp.Instance:
    bus = instance.vehicle
    return replace(
        instance, vehicle=evsp.Vehicle(bus.cost, bus.battery * share, bus.reserve * share)
    )


def main(data: Path, out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    for path in sorted((data / "wen").glob("*_C500_*.txt")):
        evsp.write(tapered(evsp.read(path)), out / f"{path.stem}.curved.json")
    for name, share in BATTERY_SHARES.items():
        evsp.write(cut(evsp.read(data / "gtfs" / f"{name}.toml"), share), out / f"{name}.cut.json")
    for trips in (1000, 10_000):
        lines = evsp.generate(trips, kind="lines", depots=2, stations=6)
        evsp.write(lines, out / f"lines-{trips}.json")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
