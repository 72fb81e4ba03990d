"""The problem: frozen, and validated once, when it is made."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import MISSING, dataclass, field, fields
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from evsp import _validation as valid
from evsp._slots import slot_ranges
from evsp._wording import suggestion
from evsp.charging import Curve
from evsp.errors import InputError

Matrix = NDArray[np.float64]

# Fields whose key in the JSON is a Python keyword, or the partner of one.
JSON_KEYS = {"origin": "from", "destination": "to"}


def _validate(item: object, check: Callable[[Any, str], Any], *names: str) -> None:
    for name in names:
        object.__setattr__(item, name, check(getattr(item, name), JSON_KEYS.get(name, name)))


def _clock_time(value: Any, name: str) -> float:
    return valid.number(value, name, signed=True)


def _zero_if_absent(value: Any, name: str) -> float:
    return 0.0 if value is None else valid.number(value, name)


def _optional(check: Callable[[Any, str], Any]) -> Callable[[Any, str], Any]:
    return lambda value, name: None if value is None else check(value, name)


def _identifiers(value: Any, name: str) -> tuple[str, ...]:
    listed = enumerate(valid.sequence(value, name))
    return tuple(valid.identifier(entry, f"{name}[{index}]") for index, entry in listed)


def _curve(value: Any, name: str) -> Curve:
    return value if type(value) is Curve else Curve(value)


def _curves(value: Any, name: str) -> dict[str, Curve | None]:
    curves = {}
    with valid.located(name):
        for key, curve in valid.record(value).items():
            with valid.located(valid.shown(key)):
                curves[valid.identifier(key, "the id")] = _optional(_curve)(curve, name)
    return curves


@dataclass(frozen=True)
class Vehicle:
    """A vehicle type: its fixed cost, its capacity, and the level it must stay above.

    A `battery` of None gives unlimited range. Every drive and trip takes `energy_factor` times its
    energy, at `energy_cost` a unit. At most `count` vehicles leave the `depots`, at `start_level`.
    """

    cost: float
    battery: float | None
    reserve: float = 0.0
    id: str | None = None
    energy_factor: float = 1.0
    energy_cost: float = 0.0
    start_level: float | None = None  # None: full
    count: int | None = None  # None: no limit
    depots: tuple[str, ...] | None = None  # None: all

    def __post_init__(self) -> None:
        _validate(self, valid.number, "cost")
        _validate(self, _optional(valid.number), "battery", "start_level")
        _validate(self, _zero_if_absent, "reserve", "energy_cost")
        _validate(
            self, lambda v, name: 1.0 if v is None else valid.number(v, name), "energy_factor"
        )
        _validate(self, _optional(valid.identifier), "id")
        _validate(self, _optional(valid.count), "count")
        _validate(self, _optional(_identifiers), "depots")
        battery, reserve, start = self.battery, self.reserve, self.start_level
        if battery is None:
            for name in ("reserve", "start_level"):
                if getattr(self, name):
                    raise InputError(f"{name} needs a battery, but battery is null")
        elif battery == 0:
            raise InputError("battery must be above 0")
        elif reserve > battery:
            raise InputError(f"reserve {reserve:g} is above the battery of {battery:g}")
        elif start is not None and start > battery:
            raise InputError(f"start_level {start:g} is above the battery of {battery:g}")
        elif start is not None and start < reserve:
            raise InputError(f"start_level {start:g} is below the reserve of {reserve:g}")

    @property
    def _capacity(self) -> float:
        return math.inf if self.battery is None else self.battery

    @property
    def _first_level(self) -> float:
        return (
            self._capacity if None in (self.battery, self.start_level) else self.start_level or 0.0
        )

    def _leaves(self, depot: "Depot") -> bool:
        return self.depots is None or depot.id in self.depots

    def _serves(self, trip: "Trip") -> bool:
        return trip.vehicles is None or self.id in trip.vehicles

    def _curve_at(self, station: "Station") -> Curve | None:
        """None where it cannot charge."""
        if self.battery is None:
            return None
        return (station.curves or {}).get(self.id or "", station.curve)


@dataclass(frozen=True, init=False, eq=False)
class Travel:
    """Drives from the place of a row to the place of a column. A cost of inf forbids one."""

    time: Matrix
    energy: Matrix
    cost: Matrix

    def __init__(self, time: ArrayLike, energy: ArrayLike, cost: Any) -> None:
        times = _matrix(time, "time")
        energies = times if energy is time else _matrix(energy, "energy")
        costs = times if cost is time else _matrix(cost, "cost", may_forbid=True)
        for name, matrix in (("time", times), ("energy", energies), ("cost", costs)):
            if len(matrix) != len(times):
                raise InputError(f"{name} has {len(matrix)} rows, but time has {len(times)}")
            object.__setattr__(self, name, matrix)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Travel) and all(
            np.array_equal(getattr(self, name), getattr(other, name))
            for name in ("time", "energy", "cost")
        )

    def __hash__(self) -> int:
        return hash(self.time.shape)

    def __reduce__(self) -> tuple[Any, ...]:
        # Unpickled arrays would be writeable.
        return Travel, (self.time, self.energy, self.cost)


def _matrix(values: Any, name: str, *, may_forbid: bool = False) -> Matrix:
    """A read-only copy of a square matrix. Single entries are looked at only to name a fault."""
    if hasattr(values, "__array__"):
        values = np.asarray(values)
    if isinstance(values, np.ndarray) and values.ndim == 2 and values.dtype.kind in "fiu":
        if values.shape[0] != values.shape[1]:
            raise InputError(f"{name} must be square, not {values.shape[0]} by {values.shape[1]}")
        matrix = np.array(values, dtype=np.float64, order="C")
    else:
        rows = valid.sequence(values, name)
        matrix = np.array(
            [_row(row, f"{name}[{i}]", len(rows), may_forbid) for i, row in enumerate(rows)]
        ).reshape(len(rows), len(rows))
    usable = (matrix >= 0) & (matrix <= valid.LARGEST)
    if may_forbid:
        usable |= matrix == math.inf
    if not usable.all():
        i, j = np.unravel_index(usable.argmin(), usable.shape)
        valid.number(float(matrix[i, j]), f"{name}[{i}][{j}]")
    matrix.flags.writeable = False
    return matrix


def _row(values: Any, name: str, size: int, may_forbid: bool) -> Matrix:
    row = valid.sequence(values, name)
    if len(row) != size:
        raise InputError(f"{name} has {len(row)} entries, but a square of {size} rows needs {size}")
    if may_forbid:
        row = [math.inf if entry is None else entry for entry in row]
    if set(map(type, row)) <= {float, int, np.float64}:
        try:
            return np.array(row, dtype=np.float64)
        except OverflowError:
            pass
    for j, entry in enumerate(row):
        if not isinstance(entry, float | np.floating):
            valid.number(entry, f"{name}[{j}]")
    return np.array(row, dtype=np.float64)


@dataclass(frozen=True)
class Depot:
    """Where vehicles start and end. None means no limit."""

    id: str
    place: str
    opens: float | None = None
    closes: float | None = None
    vehicles: int | None = None

    def __post_init__(self) -> None:
        _validate(self, valid.identifier, "id", "place")
        _validate(self, _optional(_clock_time), "opens", "closes")
        _validate(self, _optional(valid.count), "vehicles")
        if self.opens is not None and self.closes is not None and self.closes < self.opens:
            raise InputError(f"closes at {self.closes:.12g}, before it opens at {self.opens:.12g}")


@dataclass(frozen=True)
class Station:
    """A charger. Charging starts `setup_time` after arrival or later, and each stop pays `cost`.

    With `plugs`, at most so many vehicles charge in each `slot` of time. None means no limit.
    `curves` gives some vehicle types a curve of their own, or None where they cannot charge.
    """

    id: str
    place: str
    curve: Curve
    setup_time: float = 0.0
    plugs: int | None = None
    slot: float | None = None
    cost: float = 0.0
    curves: Mapping[str, Curve | None] | None = field(default=None, hash=False)

    def __post_init__(self) -> None:
        _validate(self, valid.identifier, "id", "place")
        _validate(self, _curve, "curve")
        _validate(self, lambda v, name: None if v is None else _curves(v, name) or None, "curves")
        _validate(self, _zero_if_absent, "setup_time", "cost")
        _validate(self, _optional(valid.count), "plugs")
        _validate(self, _optional(valid.number), "slot")
        if self.slot == 0:
            raise InputError("slot must be above 0")
        if self.plugs is not None and self.slot is None:
            raise InputError("plugs needs a slot: the length of time for which a plug is held")


@dataclass(frozen=True)
class Trip:
    """A timetabled trip. `buffer`, and then `layover`, must pass after it, on top of any driving.

    A vehicle may charge in a layover, but neither drives nor charges in a buffer.
    """

    id: str
    origin: str
    destination: str
    start: float
    end: float
    energy: float
    cost: float = 0.0
    layover: float = 0.0
    buffer: float = 0.0
    line: str | None = None
    vehicles: tuple[str, ...] | None = None  # the types that may serve it; None: all

    def __post_init__(self) -> None:
        _validate(self, valid.identifier, "id", "origin", "destination")
        _validate(self, _clock_time, "start", "end")
        _validate(self, valid.number, "energy")
        _validate(self, _zero_if_absent, "cost", "layover", "buffer")
        _validate(self, _optional(valid.identifier), "line")
        _validate(self, _optional(_identifiers), "vehicles")
        if self.end < self.start:
            raise InputError(f"ends at {self.end:.12g}, before it starts at {self.start:.12g}")


@dataclass(frozen=True, init=False, repr=False)
class Instance:
    """A scheduling problem. Each part may also be given as a dict shaped as in the JSON.

    Give one `vehicle`, or several types as `vehicles`; `vehicle` is then the first of them.
    """

    vehicle: Vehicle
    places: tuple[str, ...]
    travel: Travel
    depots: tuple[Depot, ...]
    stations: tuple[Station, ...]
    trips: tuple[Trip, ...]
    name: str
    line_change_cost: float = 0.0  # paid where two trips in a row have different lines
    # Not named `vehicles`, so that `dataclasses.replace` can change that or `vehicle`.
    _types: tuple[Vehicle, ...] = ()

    def __init__(
        self,
        *,
        vehicle: Vehicle | Mapping[str, Any] | None = None,
        vehicles: Iterable[Vehicle | Mapping[str, Any]] | None = None,
        places: Iterable[str],
        travel: Travel | Mapping[str, Any],
        depots: Iterable[Depot | Mapping[str, Any]],
        stations: Iterable[Station | Mapping[str, Any]] = (),
        trips: Iterable[Trip | Mapping[str, Any]],
        name: str = "",
        line_change_cost: float = 0.0,
        _types: Iterable[Vehicle | Mapping[str, Any]] = (),
    ) -> None:
        types = _vehicle_types(vehicle, vehicles, _types)
        listed = enumerate(valid.sequence(places, "places"))
        parts = {
            "name": valid.text(name, "name"),
            "vehicle": types[0],
            "_types": types,
            "places": tuple(valid.identifier(place, f"places[{i}]") for i, place in listed),
            "travel": _part(Travel, travel, "travel"),
            "depots": _parts(Depot, depots, "depots"),
            "stations": _parts(Station, stations, "stations"),
            "trips": _parts(Trip, trips, "trips"),
            "line_change_cost": _zero_if_absent(line_change_cost, "line_change_cost"),
        }
        for key, part in parts.items():
            object.__setattr__(self, key, part)
        _require_unique(self.places, "places")
        if len(self.travel.time) != len(self.places):
            raise InputError(
                f"travel has {len(self.travel.time)} rows, but there are {len(self.places)} places"
            )
        if not self.depots:
            raise InputError("depots: there must be at least one depot")
        self._require_places("depots", "place")
        self._require_places("stations", "place")
        self._require_places("trips", "origin", "destination")
        types_group = "vehicle" if vehicles is None and len(types) == 1 else "vehicles"
        _require_ids(types, types_group, "depots", self.depots, "depot")
        _require_ids(self.stations, "stations", "curves", types, "vehicle type")
        _require_ids(self.trips, "trips", "vehicles", types, "vehicle type")
        slot_ranges(self.stations, self.depots, self.trips)  # refuses too many

    @property
    def vehicles(self) -> tuple[Vehicle, ...]:
        """The vehicle types."""
        return self._types or (self.vehicle,)  # a pickle from before types has none

    @cached_property
    def place_index(self) -> Mapping[str, int]:
        """Each place's row and column in the travel matrices."""
        return {place: index for index, place in enumerate(self.places)}

    def _type_named(self, name: str | None) -> Vehicle | None:
        """The type of a route with this `vehicle`, if there is one. A lone type needs no name."""
        if name is None and len(self.vehicles) == 1:
            return self.vehicle
        return next((kind for kind in self.vehicles if kind.id == name), None)

    def __repr__(self) -> str:
        return (
            f"Instance(name={self.name!r}, trips={len(self.trips)}, depots={len(self.depots)}, "
            f"stations={len(self.stations)}, places={len(self.places)})"
        )

    def _require_places(self, group: str, *names: str) -> None:
        for index, item in enumerate(getattr(self, group)):
            for name in names:
                place = getattr(item, name)
                if place not in self.place_index:
                    raise InputError(
                        f"{group}[{index}] ({item.id!r}): {JSON_KEYS.get(name, name)} names the "
                        f"unknown place {place!r}{suggestion(place, self.places)}"
                    )


_Part = TypeVar("_Part", Vehicle, Travel, Depot, Station, Trip)
_Named = TypeVar("_Named", Depot, Station, Trip)


def _keys(kind: Any) -> tuple[dict[str, str], list[str]]:
    """The required JSON keys of a class, each with its field; and the optional ones."""
    required = {JSON_KEYS.get(f.name, f.name): f.name for f in fields(kind) if f.default is MISSING}
    return required, [f.name for f in fields(kind) if f.default is not MISSING]


_KEYS = {kind: _keys(kind) for kind in (Vehicle, Travel, Depot, Station, Trip)}


def _part(kind: type[_Part], value: Any, place: str) -> _Part:
    if isinstance(value, kind):
        return value
    if isinstance(value, Mapping) and isinstance(value.get("id"), str):
        place = f"{place} ({value['id']!r})"
    required, optional = _KEYS[kind]
    with valid.located(place):
        given = valid.record(value, required, optional)
        return kind(**{required.get(key, key): entry for key, entry in given.items()})


def _parts(kind: type[_Named], values: Any, group: str) -> tuple[_Named, ...]:
    listed = enumerate(valid.sequence(values, group))
    parts = tuple(_part(kind, value, f"{group}[{index}]") for index, value in listed)
    _require_unique([part.id for part in parts], group)
    return parts


def _vehicle_types(vehicle: Any, vehicles: Any, inherited: Any) -> tuple[Vehicle, ...]:
    """`inherited` are the types of an instance that is being copied with changes."""
    single = None if vehicle is None else _part(Vehicle, vehicle, "vehicle")
    before = tuple(_part(Vehicle, value, "vehicles") for value in inherited)
    if before and single == before[0]:
        single, vehicles = None, before if vehicles is None else vehicles
    if single is not None and (vehicles is not None or len(before) > 1):
        raise InputError("vehicle and vehicles are both given; keep one of the two keys")
    if single is not None:
        return (single,)
    if vehicles is None:
        raise InputError("the key 'vehicle' is missing; give it, or a list of types as 'vehicles'")
    listed = enumerate(valid.sequence(vehicles, "vehicles"))
    types = tuple(_part(Vehicle, value, f"vehicles[{index}]") for index, value in listed)
    if not types:
        raise InputError("vehicles: there must be at least one vehicle type")
    for index, kind in enumerate(types):
        if kind.id is None and len(types) > 1:
            raise InputError(f"vehicles[{index}]: the key 'id' is missing; each type needs one")
    _require_unique([kind.id or "" for kind in types], "vehicles")
    return types


def _require_ids(items: Any, group: str, key: str, known: Iterable[Any], noun: str) -> None:
    ids = [part.id for part in known if part.id is not None]
    for index, item in enumerate(items):
        for name in getattr(item, key) or ():
            if name not in ids:
                place = group if group == "vehicle" else f"{group}[{index}]"
                place += "" if item.id is None else f" ({item.id!r})"
                raise InputError(
                    f"{place}: {key} names the unknown {noun} {name!r}{suggestion(name, ids)}"
                )


def _require_unique(ids: Iterable[str], group: str) -> None:
    first: dict[str, int] = {}
    for index, name in enumerate(ids):
        if first.setdefault(name, index) != index:
            raise InputError(
                f"{group}[{index}]: duplicate id {name!r}, first used by {group}[{first[name]}]"
            )
