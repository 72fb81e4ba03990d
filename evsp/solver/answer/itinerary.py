"""From a route's trips to its stops: where to charge, when, and for how long."""

import math
from itertools import pairwise

from evsp import result
from evsp._ext import Connector, Route, cheapest_plan
from evsp.instance import Depot, Instance, Station, Trip
from evsp.result import Stop
from evsp.solver.network import numbered_trips

_STOP_COST, _LEAST_STOP_COST = 1e-12, 1e-200  # of the route's cost; only breaks ties


def itineraries(
    instance: Instance, connector: Connector, routes: list[Route]
) -> tuple[list[result.Route], float]:
    """The routes, each with as few charging stops as its cost allows, and their total cost."""
    trips, journeys = numbered_trips(instance), []
    for route in sorted(routes, key=lambda route: route.trips):
        stop_cost = _STOP_COST * route.cost or _LEAST_STOP_COST
        if not (plan := cheapest_plan(connector, route.depot, route.trips, stop_cost)):
            raise ArithmeticError("a route of the schedule cannot be driven")
        journeys.append(journey := _Journey(instance, instance.depots[route.depot]))
        passed = [[instance.stations[station] for station in stations] for stations in plan[1]]
        for number, stations in zip(route.trips, passed, strict=False):
            journey.serve(trips[number], stations)
        journey.come_home(passed[-1])
    blocks = [result.Route(journey.depot.id, tuple(journey.stops)) for journey in journeys]
    return blocks, math.fsum(journey.cost for journey in journeys)


class _Journey:
    def __init__(self, instance: Instance, depot: Depot) -> None:
        self._instance, self.depot = instance, depot
        self._place, self._time, self._level = depot.place, 0.0, instance.vehicle.battery
        self.cost = instance.vehicle.cost
        self.stops: list[Stop] = []

    def serve(self, trip: Trip, stations: list[Station]) -> None:
        """Charge what the next leg needs at each station, and all there is time for at the last."""
        pulling_out = not self.stops
        if pulling_out:
            self._time = -1e100 if self.depot.opens is None else self.depot.opens
        spare = trip.start - self._time - self._driving(stations, trip.origin)
        visits = self._charge(stations, trip.origin, self._instance.vehicle.battery, spare)
        if pulling_out:  # leave no earlier than needed
            charging = sum(visit[2] for visit in visits)
            self._time = trip.start - self._driving(stations, trip.origin) - charging
        self._record(visits)
        self._level -= self._drive(trip.origin)
        before, self._level = self._level, self._level - trip.energy
        self.stops.append(Stop("trip", trip.id, trip.start, trip.end, before, self._level))
        self._place, self._time, self.cost = trip.destination, trip.end, self.cost + trip.cost

    def come_home(self, stations: list[Station]) -> None:
        """Charge just enough to get home."""
        depot = self.depot
        if stations:
            need = self._instance.vehicle.reserve + self._energy(stations[-1].place, depot.place)
            self._record(self._charge(stations, depot.place, need, float("inf")))
        self._drive(depot.place)

    def _charge(
        self, stations: list[Station], destination: str, last_target: float, spare: float
    ) -> list[tuple[Station, float, float]]:
        """Each station with the level on arrival and the time spent charging."""
        visits = []
        place, level = self._place, self._level
        for k, station in enumerate(stations, 1):
            level -= self._energy(place, station.place)
            place, target = station.place, last_target
            if k < len(stations):
                target = self._instance.vehicle.reserve + self._energy(place, stations[k].place)
            target = min(target, station.curve.points[-1][1], self._instance.vehicle.battery)
            duration = max(0.0, min(spare, station.curve.duration_between(level, target)))
            visits.append((station, level, duration))
            level, spare = station.curve.level_after(level, duration), spare - duration
        return visits

    def _record(self, visits: list[tuple[Station, float, float]]) -> None:
        for station, level, duration in visits:
            self._drive(station.place)
            start = self._time + station.setup_time
            self._time = start + duration
            charged = station.curve.level_after(level, duration)
            self._level = min(charged, self._instance.vehicle.battery)
            self.stops.append(Stop("charge", station.id, start, self._time, level, self._level))

    def _drive(self, destination: str) -> float:
        """Move there, and return the energy that takes."""
        travel, leg = self._instance.travel, self._leg(self._place, destination)
        self._place, self._time = destination, self._time + float(travel.time[leg])
        self.cost += float(travel.cost[leg])
        return float(travel.energy[leg])

    def _driving(self, stations: list[Station], destination: str) -> float:
        """The time from here to there that is not spent charging."""
        places = [self._place, *(station.place for station in stations), destination]
        times = self._instance.travel.time
        driving = sum(float(times[self._leg(*leg)]) for leg in pairwise(places))
        return driving + sum(station.setup_time for station in stations)

    def _energy(self, origin: str, destination: str) -> float:
        return float(self._instance.travel.energy[self._leg(origin, destination)])

    def _leg(self, origin: str, destination: str) -> tuple[int, int]:
        return self._instance.place_index[origin], self._instance.place_index[destination]
