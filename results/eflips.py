"""Run eflips-schedule-rust on scenarios without stations, and write a CSV row for each.

That program is under the AGPL and is no dependency of evsp: install it in an environment of its
own, and give that environment's Python. The CSV suits `runner.summary table --reference`.

The peer knows no depots, so its pull-outs and pull-ins take no energy. The column `short_blocks`
counts its blocks that would go under the reserve with them, from whichever depot suits best.
"""

import argparse
import csv
import json
import math
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

import evsp

COLUMNS = ("instance", "buses", "seconds", "status", "short_blocks")
ROUNDING = 1e-9  # in minutes or kWh
# Run by the peer's Python. One core holds it to one thread's work, whatever threads it starts.
PEER = """
import json, os, sys
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
from eflips_schedule_rust import solve
print("\\n" + json.dumps(solve(sys.stdin.read(), max_delta_soc=1.0, max_duration=None)))
"""


def usable(instance: evsp.Instance) -> float:
    return instance.vehicle.battery - instance.vehicle.reserve


def connections(instance: evsp.Instance, longest_wait: float) -> Iterator[dict[str, Any]]:
    """The pairs of trips that one bus can serve in a row, as the peer's edges."""
    trips, travel, index = instance.trips, instance.travel, instance.place_index
    starts = np.array([trip.start for trip in trips])
    origins = np.array([index[trip.origin] for trip in trips])
    for source, trip in enumerate(trips):
        drives = index[trip.destination], origins
        waits, energies = starts - trip.end, travel.energy[drives] / usable(instance)
        fits = (waits + ROUNDING >= trip.layover + travel.time[drives]) & (waits <= longest_wait)
        for target in np.flatnonzero(fits & np.isfinite(travel.cost[drives])).tolist():
            # Trips of no duration could otherwise follow each other in a circle.
            if (trip.start, trip.end, source) < (trips[target].start, trips[target].end, target):
                yield {
                    "source": source,
                    "target": target,
                    "weight": round(60 * waits[target]),
                    "delta_soc": energies[target],
                }


def peer_input(instance: evsp.Instance, longest_wait: float) -> str:
    """The trips in seconds and shares of the usable battery.

    They go in one graph: split into its connected parts, Redding's costs the peer two more buses.
    """
    nodes = [
        {"id": id_, "weight": [trip.energy / usable(instance), round(60 * (trip.end - trip.start))]}
        for id_, trip in enumerate(instance.trips)
    ]
    edges = list(connections(instance, longest_wait + ROUNDING))
    return json.dumps([{"nodes": nodes, "edges": edges}])


def blocks(instance: evsp.Instance, following: dict[int, int]) -> Iterator[list[evsp.Trip]]:
    for first in set(range(len(instance.trips))) - set(following.values()):
        block = [first]
        while block[-1] in following:
            block.append(following[block[-1]])
        yield [instance.trips[number] for number in block]


def is_short(instance: evsp.Instance, block: list[evsp.Trip]) -> bool:
    def drive(origin: str, destination: str) -> float:
        index = instance.place_index
        return float(instance.travel.energy[index[origin], index[destination]])

    energy = sum(trip.energy for trip in block)
    energy += sum(drive(one.destination, other.origin) for one, other in pairwise(block))
    energy += min(
        drive(depot.place, block[0].origin) + drive(block[-1].destination, depot.place)
        for depot in instance.depots
    )
    return energy > usable(instance) + ROUNDING


def run_peer(python: str, instance: evsp.Instance, cap: float, wait: float) -> dict[str, Any]:
    """One row's figures. The time is that of the peer's process, without building its input."""
    graphs = peer_input(instance, wait)
    started = time.monotonic()
    row: dict[str, Any]
    try:
        output = subprocess.check_output(
            [python, "-I", "-c", PEER],
            input=graphs,
            text=True,
            timeout=None if cap == math.inf else cap,
            env={**os.environ, "RAYON_NUM_THREADS": "1"},
        )
    except subprocess.TimeoutExpired:
        row = {"status": "time limit"}
    except subprocess.CalledProcessError:  # its own message is on standard error
        row = {"status": "failed"}
    else:
        found = list(blocks(instance, dict(json.loads(output.splitlines()[-1]))))
        short = sum(is_short(instance, block) for block in found)
        row = {"status": "finished", "buses": len(found), "short_blocks": short}
    return {**row, "seconds": round(time.monotonic() - started, 2)}


def read_without_stations(path: Path) -> evsp.Instance:
    instance = evsp.read(path)
    if instance.stations:
        raise evsp.InputError(f"{path}: it has stations, but the peer cannot charge by day")
    bus = instance.vehicle
    plain = evsp.Vehicle(bus.cost, bus.battery, bus.reserve, bus.id)
    if bus.battery is None or instance.vehicles != (plain,):
        raise evsp.InputError(f"{path}: the peer knows only one plain type, with a full battery")
    return instance


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("python", metavar="PEER_PYTHON", help="a Python that has eflips-schedule-rust")
    add("output", metavar="OUT.csv", type=Path)
    add("scenarios", metavar="SCENARIO", type=Path, nargs="+")
    add("--time-limit", metavar="SECONDS", type=float, default=300, help="for each (default: 300)")
    add("--longest-wait", metavar="MINUTES", type=float, default=60,
        help="from a trip's end to the next one's start (default: 60)")  # fmt: skip
    args = parser.parse_args()
    if args.output.suffix != ".csv":  # or a forgotten OUT.csv would overwrite a scenario
        parser.error(f"{args.output}: the output's name must end in .csv")
    failed = False
    try:
        instances = {path.stem: read_without_stations(path) for path in args.scenarios}
        with args.output.open("w", buffering=1, encoding="utf-8", newline="") as stream:
            table = csv.DictWriter(stream, COLUMNS, lineterminator="\n")
            table.writeheader()
            for name, instance in instances.items():
                row = run_peer(args.python, instance, args.time_limit, args.longest_wait)
                table.writerow({"instance": name, **row})
                print(f"{name}: {row['status']} after {row['seconds']} s", file=sys.stderr)
                failed |= row["status"] == "failed"
    except (evsp.InputError, OSError) as error:
        parser.error(str(error))
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
