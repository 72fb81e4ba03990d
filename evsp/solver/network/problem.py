"""The fixed problem: an instance as flat arrays, and the ways between its trips."""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from evsp._ext import Arrays, Clock, Connector, Floats, Ints
from evsp._slots import slot_ranges
from evsp.charging import Curve
from evsp.instance import Instance, Trip

NEVER = 1e100  # the hours of a depot that has none
_SMALL = 150  # trips; up to here, CLP and the tree need little help


class Problem:
    def __init__(self, instance: Instance, arrays: Arrays, clock: Clock) -> None:
        self._instance, self.arrays, self.connector = instance, arrays, Connector(arrays, clock)
        self.trip_names = [trip.id for trip in numbered_trips(instance)]
        self.plug_limits = {s.id: s.plugs for s in instance.stations if s.plugs is not None}
        self.trips, self.depots = arrays.trips, len(arrays.limits)
        self.stations = len(arrays.station_place)
        self.slots = self.connector.prizes - self.trips
        self.is_small = self.trips <= _SMALL

    def but(self, clock: Clock, **changes: Any) -> "Problem":
        """The same problem with some other arrays."""
        return Problem(self._instance, replace(self.arrays, **changes), clock)

    def most_trips_at_once(self) -> int:
        arrays, trips = self.arrays, slice(self.trips)
        starts = arrays.head_time[trips] + 2 * arrays.time_tolerance
        ends = arrays.tail_time[trips] + arrays.layover[trips]
        starts, ends = starts[ends > starts], np.sort(ends[ends > starts])
        under_way = np.arange(1, len(starts) + 1) - np.searchsorted(ends, starts, side="right")
        return int(under_way.max(initial=min(1, self.trips)))


def numbered_trips(instance: Instance) -> list[Trip]:
    return sorted(instance.trips, key=lambda trip: (trip.start, trip.end))


def arrays_of(instance: Instance) -> Arrays:
    trips, depots, vehicle = numbered_trips(instance), instance.depots, instance.vehicle
    place, floor = instance.place_index, vehicle.reserve - _hair(vehicle.battery or 1)
    homes, nothing = [place[depot.place] for depot in depots], [0.0] * len(depots)
    opens = [-NEVER if depot.opens is None else depot.opens for depot in depots]
    closes = [NEVER if depot.closes is None else depot.closes for depot in depots]
    shapes = [_bends(station.curve) for station in instance.stations]
    distinct = list(dict.fromkeys(shapes))
    stations, lines = instance.stations, dict.fromkeys([None, *(trip.line for trip in trips)])
    is_paid = instance.line_change_cost > 0 and len(lines) > 2
    line = {name: number * is_paid for number, name in enumerate(lines)}
    most_charges = 2 * len(trips)  # one before and one after each trip, maybe all in one slot
    return Arrays(
        trips=len(trips),
        limits=_floats(math.inf if d.vehicles is None else d.vehicles for d in depots),
        vehicle_cost=vehicle.cost,
        capacity=vehicle.battery - floor,
        time_tolerance=_hair(max((max(-t.start, t.end) for t in trips), default=0)),
        time=instance.travel.time,
        energy=instance.travel.energy,
        cost=instance.travel.cost,
        tail_place=_ints([place[trip.destination] for trip in trips] + homes),
        tail_time=_floats([trip.end + trip.buffer for trip in trips] + opens),
        layover=_floats([trip.layover for trip in trips] + nothing),
        head_place=_ints([place[trip.origin] for trip in trips] + homes),
        head_time=_floats([trip.start for trip in trips] + closes),
        head_energy=_floats([trip.energy for trip in trips] + nothing),
        line=_ints([line[trip.line] for trip in trips] + [0] * len(depots)),
        line_change_cost=instance.line_change_cost * is_paid,
        curves=[_usable_part(shape, floor, vehicle.battery) for shape in distinct],
        station_curve=[distinct.index(shape) for shape in shapes],
        station_place=_ints(place[station.place] for station in stations),
        station_setup=[station.setup_time for station in stations],
        station_cost=[station.cost for station in stations],
        station_plugs=[-1 if s.plugs is None else min(s.plugs, most_charges) for s in stations],
        station_slot=[station.slot or 0.0 for station in stations],
        station_slots=slot_ranges(stations, depots, trips),
    )


def per_slot(arrays: Arrays, values: Iterable[float]) -> Floats:
    """Each station's value, for each of its slots."""
    return np.repeat(_floats(values), _ints(map(len, arrays.station_slots)))


def _floats(values: Iterable[float]) -> Floats:
    return np.fromiter(values, np.float64)


def _ints(values: Iterable[int]) -> Ints:
    return np.fromiter(values, np.int32)


def _hair(size: float) -> float:
    return max(min(1e-11 * size, 1e-7), 16 * math.ulp(size))


def _bends(curve: Curve) -> tuple[tuple[float, float], ...]:
    """The points where the rate changes, so that two spellings of a curve are one curve."""
    points = [curve.points[0]]
    last_rate = math.inf
    for (time0, level0), (time1, level1) in pairwise(curve.points):
        rate = (level1 - level0) / (time1 - time0)
        if rate <= 0:
            break
        if rate > last_rate * (1 - 1e-12):
            points.pop()
        points.append((time1, level1))
        last_rate = rate
    return tuple(points)


def _usable_part(
    points: tuple[tuple[float, float], ...], floor: float, battery: float
) -> tuple[Floats, Floats, Floats, float]:
    """Each segment's first time, first level and rate, and the top, counted from `floor`."""
    top = min(points[-1][1], battery) - floor
    segments = [
        (level0 - floor, (level1 - level0) / (time1 - time0))
        for (time0, level0), (time1, level1) in pairwise(points)
        if level1 > floor and level0 < battery
    ]
    if not segments:
        return np.zeros(1), np.zeros(1), np.ones(1), 0.0
    level, rate = np.array(segments).T
    level[0] = 0
    return np.concatenate([[0], np.cumsum(np.diff(level) / rate[:-1])]), level, rate, top
