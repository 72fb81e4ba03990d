"""An instance as the flat arrays that the kernels read."""

import math
from collections.abc import Iterable
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from evsp.charging import Curve
from evsp.instance import Instance

Floats = NDArray[np.float64]
Ints = NDArray[np.int32]
Mask = NDArray[np.bool_]

_NEVER = 1e100  # the hours of a depot that has none


class Arrays:
    """Trips are numbered in the order in which they may follow one another; depots come after.

    Levels count from a hair below the reserve, and a connection may be a hair late. A schedule
    that fits exactly then fits in spite of rounding, and the kernels need no tolerances.
    """

    def __init__(self, instance: Instance) -> None:
        trips = sorted(instance.trips, key=lambda trip: (trip.start, trip.end))
        depots, vehicle, place = instance.depots, instance.vehicle, instance.place_index
        self.trips = trips
        self.time, self.energy = instance.travel.time, instance.travel.energy
        self.cost = instance.travel.cost
        self.vehicle_cost = vehicle.cost
        self.trips_cost = math.fsum(trip.cost for trip in trips)
        self.limits = _floats(math.inf if d.vehicles is None else d.vehicles for d in depots)

        floor = vehicle.reserve - _hair(vehicle.battery or 1)
        self.capacity = vehicle.battery - floor
        self.time_tolerance = _hair(max((max(-t.start, t.end) for t in trips), default=0))

        homes = [place[depot.place] for depot in depots]
        nothing = [0.0] * len(depots)
        opens = [-_NEVER if depot.opens is None else depot.opens for depot in depots]
        closes = [_NEVER if depot.closes is None else depot.closes for depot in depots]
        self.tail_place = _ints([place[trip.destination] for trip in trips] + homes)
        self.tail_time = _floats([trip.end for trip in trips] + opens)
        self.layover = _floats([trip.layover for trip in trips] + nothing)
        self.head_place = _ints([place[trip.origin] for trip in trips] + homes)
        self.head_time = _floats([trip.start for trip in trips] + closes)
        self.head_energy = _floats([trip.energy for trip in trips] + nothing)

        shapes = [_bends(station.curve) for station in instance.stations]
        distinct = list(dict.fromkeys(shapes))
        self.curves = [_usable_part(shape, floor, vehicle.battery) for shape in distinct]
        self.station_curve = [distinct.index(shape) for shape in shapes]
        self.station_place = _ints(place[station.place] for station in instance.stations)
        self.station_setup = [station.setup_time for station in instance.stations]

    def typical_drive_cost(self) -> float:
        """A positive scale for costs, so that the search behaves alike in any unit."""
        sample = np.arange(0, len(self.trips), len(self.trips) // 200 + 1)
        ends = np.ix_(self.tail_place[sample], self.head_place[sample])
        # Some files give a huge number for drives that cannot be in time anyway.
        in_time = self.tail_time[sample, None] + self.time[ends] <= self.head_time[sample]
        for costs in (self.cost[ends][in_time], self.cost):
            paid = costs[(costs > 0) & (costs < math.inf)]
            if paid.size:
                return float(np.median(paid))
        return self.vehicle_cost / 100 or 1.0

    def has_whole_costs(self) -> bool:
        return self.vehicle_cost % 1 == 0 and bool((np.rint(self.cost) == self.cost).all())

    def most_trips_at_once(self) -> int:
        starts = self.head_time[: len(self.trips)] + 2 * self.time_tolerance
        ends = self.tail_time[: len(self.trips)] + self.layover[: len(self.trips)]
        starts, ends = starts[ends > starts], np.sort(ends[ends > starts])
        under_way = np.arange(1, len(starts) + 1) - np.searchsorted(ends, starts, side="right")
        return int(under_way.max(initial=min(1, len(self.trips))))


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
