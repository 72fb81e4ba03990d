"""The problem: frozen, and validated once, when it is made."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import MISSING, dataclass, fields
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


@dataclass(frozen=True)
class Vehicle:
    """The one vehicle type: its fixed cost, its capacity, and the level it must stay above."""

    cost: float
    battery: float
    reserve: float = 0.0

    def __post_init__(self) -> None:
        _validate(self, valid.number, "cost", "battery")
        _validate(self, _zero_if_absent, "reserve")
        if self.battery == 0:
            raise InputError("battery must be above 0")
        if self.reserve > self.battery:
            raise InputError(f"reserve {self.reserve:g} is above the battery of {self.battery:g}")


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
    """

    id: str
    place: str
    curve: Curve
    setup_time: float = 0.0
    plugs: int | None = None
    slot: float | None = None
    cost: float = 0.0

    def __post_init__(self) -> None:
        _validate(self, valid.identifier, "id", "place")
        _validate(self, lambda curve, _: curve if type(curve) is Curve else Curve(curve), "curve")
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

    def __post_init__(self) -> None:
        _validate(self, valid.identifier, "id", "origin", "destination")
        _validate(self, _clock_time, "start", "end")
        _validate(self, valid.number, "energy")
        _validate(self, _zero_if_absent, "cost", "layover", "buffer")
        _validate(self, _optional(valid.identifier), "line")
        if self.end < self.start:
            raise InputError(f"ends at {self.end:.12g}, before it starts at {self.start:.12g}")


@dataclass(frozen=True, init=False, repr=False)
class Instance:
    """A scheduling problem. Each part may also be given as a dict shaped as in the JSON."""

    vehicle: Vehicle
    places: tuple[str, ...]
    travel: Travel
    depots: tuple[Depot, ...]
    stations: tuple[Station, ...]
    trips: tuple[Trip, ...]
    name: str
    line_change_cost: float = 0.0  # paid where two trips in a row have different lines

    def __init__(
        self,
        *,
        vehicle: Vehicle | Mapping[str, Any],
        places: Iterable[str],
        travel: Travel | Mapping[str, Any],
        depots: Iterable[Depot | Mapping[str, Any]],
        stations: Iterable[Station | Mapping[str, Any]] = (),
        trips: Iterable[Trip | Mapping[str, Any]],
        name: str = "",
        line_change_cost: float = 0.0,
    ) -> None:
        listed = enumerate(valid.sequence(places, "places"))
        parts = {
            "name": valid.text(name, "name"),
            "vehicle": _part(Vehicle, vehicle, "vehicle"),
            "places": tuple(valid.identifier(place, f"places[{i}]") for i, place in listed),
            "travel": _part(Travel, travel, "travel"),
            "depots": _parts(Depot, depots, "depots"),
            "stations": _parts(Station, stations, "stations"),
            "trips": _parts(Trip, trips, "trips"),
            "line_change_cost": _zero_if_absent(line_change_cost, "line_change_cost"),
        }
        for field, part in parts.items():
            object.__setattr__(self, field, part)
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
        slot_ranges(self.stations, self.depots, self.trips)  # refuses too many

    @cached_property
    def place_index(self) -> Mapping[str, int]:
        """Each place's row and column in the travel matrices."""
        return {place: index for index, place in enumerate(self.places)}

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


def _require_unique(ids: Iterable[str], group: str) -> None:
    first: dict[str, int] = {}
    for index, name in enumerate(ids):
        if first.setdefault(name, index) != index:
            raise InputError(
                f"{group}[{index}]: duplicate id {name!r}, first used by {group}[{first[name]}]"
            )
