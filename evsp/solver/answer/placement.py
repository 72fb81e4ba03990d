"""Where and when a schedule's buses charge: only what they need, on few plugs."""

from collections.abc import Iterable
from itertools import chain, islice, pairwise

from evsp._ext import Bookings
from evsp._ext.days import Charger, Choice, Day, Fleet
from evsp.instance import Instance, Station
from evsp.result import Route, Stop
from evsp.solver.answer.peaks import lower_peaks
from evsp.solver.answer.ways import Connection, Ways, held_slot

_Plan = list[tuple[Connection, Choice | None]]
_Taken = tuple[int, list[tuple[float, float]]]  # a way's number, and its charges' starts and ends


def place_charges(instance: Instance, routes: list[Route]) -> list[Route]:
    """The same valid schedule at the same cost, with its charges trimmed and spread out."""
    visited = [{stop.id for stop in route.stops if stop.kind == "charge"} for route in routes]
    charging = [number for number, names in enumerate(visited) if names]
    if not charging:
        return routes
    # No peak may rise, so a station that is not in use stays so.
    in_use = set().union(*visited)
    stations = [station for station in instance.stations if station.id in in_use]
    ways, vehicle = Ways(instance, stations), instance.vehicle
    plans = _plans(ways, [routes[number] for number in charging])
    fleet = Fleet(
        [_day(instance, plan) for plan in plans],
        [_charger(station, vehicle.battery) for station in stations],
        vehicle.battery,
        vehicle.reserve,
        ways.time_tolerance,
    )
    bookings = Bookings(fleet)
    lower_peaks(bookings, [station.plugs for station in stations], len(instance.trips))
    placed = list(routes)
    for number, plan, taken in zip(charging, plans, bookings.chosen(), strict=True):
        placed[number] = Route(routes[number].depot, _stops(instance, stations, plan, taken))
    return placed


def _plans(ways: Ways, routes: list[Route]) -> list[_Plan]:
    days = [list(ways.connections(route)) for route in routes]
    choices = ways.choices(list(chain.from_iterable(days)))
    return [list(zip(day, islice(choices, len(day)), strict=True)) for day in days]


def _day(instance: Instance, plan: _Plan) -> Day:
    day = Day([], [0.0])
    for connection, choice in plan:
        if choice:
            day.choices.append(choice)
            day.energies.append(0.0)
        else:
            day.energies[-1] += _direct_energy(instance, connection)
        if connection.trip:
            day.energies[-1] += connection.trip.energy
    return day


def _direct_energy(instance: Instance, connection: Connection) -> float:
    return instance.travel.energy.item(connection.origin, connection.destination)


def _charger(station: Station, battery: float) -> Charger:
    points = station.curve.points
    segments = [
        (time0, level0, (level1 - level0) / (time1 - time0))
        for (time0, level0), (time1, level1) in pairwise(points)
        if level1 > level0
    ]
    return Charger(segments, min(battery, points[-1][1]), held_slot(station))


def _stops(
    instance: Instance, stations: list[Station], plan: _Plan, taken: Iterable[_Taken]
) -> tuple[Stop, ...]:
    level = battery = instance.vehicle.battery
    stops, remaining = [], iter(taken)
    for connection, choice in plan:
        if choice:
            number, spans = next(remaining)
            way = choice.ways[number]
            for visit, (start, end) in zip(way.visits, spans, strict=True):
                station, arrival = stations[visit.charger], level - visit.before
                level = min(battery, station.curve.level_after(arrival, end - start))
                stops.append(Stop("charge", station.id, start, end, arrival, level))
            level -= way.after
        else:
            level -= _direct_energy(instance, connection)
        if trip := connection.trip:
            stops.append(Stop("trip", trip.id, trip.start, trip.end, level, level - trip.energy))
            level -= trip.energy
    return tuple(stops)
