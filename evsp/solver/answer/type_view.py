"""An instance's drives, trips and stations, as they are for one vehicle type."""

from evsp._ext import Floats, Ints
from evsp.charging import Curve
from evsp.instance import Instance, Station, Trip, Vehicle


class TypeView:
    """Places are given by their rows in the travel matrices."""

    def __init__(self, instance: Instance, vehicle: Vehicle) -> None:
        self.instance, self.vehicle, self._travel = instance, vehicle, instance.travel
        self._factor = vehicle.energy_factor
        self._price = vehicle.energy_cost * vehicle.energy_factor
        curves = {station.id: vehicle._curve_at(station) for station in instance.stations}
        self._curves = {name: curve for name, curve in curves.items() if curve}

    def energy(self, origin: int, destination: int) -> float:
        return self._factor * self._travel.energy.item(origin, destination)

    def cost(self, origin: int, destination: int) -> float:
        leg = origin, destination
        return self._travel.cost.item(leg) + self._price * self._travel.energy.item(leg)

    def costs(self, origins: Ints | int, destinations: Ints | int) -> Floats:
        legs = origins, destinations
        costs: Floats = self._travel.cost[legs] + self._price * self._travel.energy[legs]
        return costs

    def trip_energy(self, trip: Trip) -> float:
        return self._factor * trip.energy

    def trip_cost(self, trip: Trip) -> float:
        return trip.cost + self._price * trip.energy

    def charges_at(self, station: Station) -> bool:
        return station.id in self._curves

    def curve(self, station: Station) -> Curve:
        return self._curves[station.id]

    def top(self, station: Station) -> float:
        """The level up to which it can charge there."""
        return min(self.vehicle._capacity, self.curve(station).points[-1][1])

    def level_after(self, station: Station, level: float, duration: float) -> float:
        return min(self.vehicle._capacity, self.curve(station).level_after(level, duration))
