"""A result's blocks as the visits at which each bus could charge, the night included."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from evsp.charging import Curve
from evsp.instance import Depot, Vehicle
from evsp.result import Result, Route
from evsp.scenario._scenario import Scenario
from evsp.scenario._supply import Tariff
from evsp.scenario._timetable import DAY_MIN

NO_KWH = 1e-7  # less is rounding
INSTANT = 1e-7  # minutes; likewise
_LEAST_PEAKS = Tariff(((0.0, 0.0),), demand_per_kw=1.0)

Rotation = Sequence[int]  # each bus's next block


@dataclass(frozen=True)
class Phase:
    """A straight part of a curve: up to `kw` until the level is `top`."""

    kw: float
    top: float


@dataclass(frozen=True)
class Visit:
    """A charging stop or a night. Unless `gap` is None, no trip lies between it and the visit
    before, so the two share their time. Before a block's first visit comes a night.
    """

    bus: int
    place: str
    phases: tuple[Phase, ...]
    used: float  # kWh since the visit before
    gap: float | None  # minutes of driving and set-up since then
    earliest: float
    latest: float
    lowest: float  # no level on arrival is lower
    highest: float  # or higher
    scheduled: tuple[float, float]  # the result's start and end


@dataclass(frozen=True)
class Bus:
    depot: Depot
    vehicle: Vehicle
    visits: range  # the last is its night
    back: float  # its earliest pull-in
    due: float  # its latest pull-out

    @property
    def night(self) -> int:
        return self.visits[-1]

    @property
    def first_level(self) -> float:
        return 0 if self.vehicle.battery is None else self.vehicle._first_level


@dataclass(frozen=True)
class Fleet:
    """Buses are numbered from 0, as the result's routes. A diesel's levels are all 0."""

    buses: list[Bus]
    visits: list[Visit]
    pools: list[list[int]]  # the buses that may take each other's blocks
    places: list[str]  # of all depots and stations
    grid_kw: dict[str, float]
    tariff: Tariff

    @property
    def rigid(self) -> bool:
        """Whether the rotation alone makes the powers a linear programme."""
        return not any(
            visit.gap is not None or (visit.phases and visit.phases[0].top < math.inf)
            for visit in self.visits
        )

    def capped(self) -> "Fleet":
        """With no phase faster than its site's limit, so that each is given the time it needs."""
        visits = []
        for visit in self.visits:
            limit = self.grid_kw.get(visit.place, math.inf)
            phases = [Phase(min(phase.kw, limit), phase.top) for phase in visit.phases]
            visits.append(replace(visit, phases=_merged(phases) if limit else ()))
        return replace(self, visits=visits)


def fleet_of(scenario: Scenario, result: Result) -> Fleet:
    instance, supply = scenario.instance, scenario._details.settings.supply
    walker = _Walker(scenario)
    buses = [walker.walk(number, route) for number, route in enumerate(result.routes)]
    visits, pools = walker.visits, defaultdict(list)
    for number, bus in enumerate(buses):
        pools[bus.depot, bus.vehicle].append(number)
    for pool in pools.values():
        _confine([buses[number] for number in pool], visits)
    places = [*(d.place for d in instance.depots), *(s.place for s in instance.stations)]
    return Fleet(
        buses, visits, list(pools.values()), list(dict.fromkeys(places)), supply.grid_kw,
        supply.tariff or _LEAST_PEAKS,
    )  # fmt: skip


def _confine(pool: list[Bus], visits: list[Visit]) -> None:
    """Where the depot has no hours, the nights of its buses end the windows that are open."""
    first_back = min(bus.back for bus in pool) - DAY_MIN
    last_due = max(bus.due for bus in pool) + DAY_MIN
    for bus in pool:
        for number in bus.visits:
            visit = visits[number]
            earliest = first_back if visit.earliest == -math.inf else visit.earliest
            latest = last_due if visit.latest == math.inf else visit.latest
            visits[number] = replace(visit, earliest=earliest, latest=latest)


@dataclass
class _Stop:
    """A visit, before its window is known."""

    place: str
    phases: list[Phase]
    used: float
    gap: float
    earliest: float
    latest: float
    scheduled: tuple[float, float]
    follows_trip: bool


class _Walker:
    """Follows one route after another, and gathers their visits."""

    def __init__(self, scenario: Scenario) -> None:
        self._instance, settings = scenario.instance, scenario._details.settings
        self._trips = {trip.id: trip for trip in self._instance.trips}
        self._stations = {station.id: station for station in self._instance.stations}
        self._depots = {depot.id: depot for depot in self._instance.depots}
        self._overnight_kw = settings.supply.overnight_kw
        self._max_kw = {bus.vehicle.id: bus.max_kw or math.inf for bus in settings.buses}
        self.visits: list[Visit] = []

    def walk(self, number: int, route: Route) -> Bus:
        depot = self._depots[route.depot]
        vehicle = self._instance._type_named(route.vehicle) or self._instance.vehicle
        factor = 0 if vehicle.battery is None else vehicle.energy_factor
        place, free = depot.place, -math.inf if depot.opens is None else depot.opens
        stops: list[_Stop] = []
        open_stops, used, due = 0, 0.0, None  # the first: how many there are since the last trip
        for stop in route.stops:
            if stop.kind == "trip":
                trip = self._trips[stop.id]
                minutes, energy = self._drive(place, trip.origin)
                leave = _latest_start(stops[len(stops) - open_stops :], trip.start - minutes)
                due = leave if due is None else due
                place, free, open_stops = trip.destination, trip.end + trip.buffer, 0
                used += factor * (energy + trip.energy)
                continue
            station = self._stations[stop.id]
            minutes, energy = self._drive(place, station.place)
            gap, limited = minutes + station.setup_time, station.plugs is not None
            free = max(free + gap, stop.start) if limited else free + gap
            phases, used = list(_phases(vehicle._curve_at(station))), used + factor * energy
            window = free, stop.end if limited else math.inf
            scheduled = stop.start, stop.end
            follows_trip = due is not None and not open_stops
            stops.append(_Stop(station.place, phases, used, gap, *window, scheduled, follows_trip))
            place, used, open_stops = station.place, 0.0, open_stops + 1
        minutes, energy = self._drive(place, depot.place)
        closes = math.inf if depot.closes is None else depot.closes
        _latest_start(stops[len(stops) - open_stops :], closes - minutes)
        kw = min(self._overnight_kw.get(depot.id, 0), self._max_kw[vehicle.id])
        phases = [Phase(kw, math.inf)] if kw and vehicle.battery else []
        pull_in = (route.stops[-1].end if open_stops else free) + minutes
        stops.append(
            _Stop(
                depot.place, phases, used + factor * energy, minutes, free + minutes, math.inf,
                (pull_in, math.inf), not open_stops,
            )
        )  # fmt: skip
        first = len(self.visits)
        self.visits += _visits(number, vehicle, stops)
        return Bus(depot, vehicle, range(first, len(self.visits)), free + minutes, due or 0.0)

    def _drive(self, origin: str, destination: str) -> tuple[float, float]:
        travel, index = self._instance.travel, self._instance.place_index
        pair = index[origin], index[destination]
        return float(travel.time[pair]), float(travel.energy[pair])


def _latest_start(stops: list[_Stop], end: float) -> float:
    """When a bus must set out for these stops, to leave the last at `end`. Ends their windows."""
    for stop in reversed(stops):
        stop.latest = max(stop.earliest, min(stop.latest, end))
        end = stop.latest - stop.gap
    return end


def _phases(curve: Curve | None) -> Iterator[Phase]:
    for (start, low), (end, high) in pairwise(curve.points if curve else ()):
        if high > low:
            yield Phase(60 * (high - low) / (end - start), high)


def _merged(phases: list[Phase]) -> tuple[Phase, ...]:
    """Neighbours of one power are one phase."""
    bends = [phase for phase, after in pairwise(phases) if not math.isclose(phase.kw, after.kw)]
    return (*bends, *phases[-1:])


def _visits(number: int, vehicle: Vehicle, stops: list[_Stop]) -> Iterator[Visit]:
    battery = vehicle.battery or 0
    lowest = highest = vehicle._first_level if battery else 0
    for stop in stops:
        lowest = max(vehicle.reserve, lowest - stop.used)
        highest = max(lowest, highest - stop.used)
        phases: list[Phase] = []
        for phase in stop.phases:
            if phase.top >= battery - NO_KWH:  # the battery's own limit will do
                phases.append(Phase(phase.kw, math.inf))
                break
            if phase.top > lowest + NO_KWH:
                phases.append(phase)
        yield Visit(
            number, stop.place, _merged(phases), stop.used, None if stop.follows_trip else stop.gap,
            stop.earliest, stop.latest, lowest, highest, stop.scheduled,
        )  # fmt: skip
        if phases:
            most = highest + phases[0].kw * (stop.latest - stop.earliest) / 60
            highest = max(highest, min(most, phases[-1].top, battery))
