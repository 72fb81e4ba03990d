"""Instance JSON, which holds the whole model."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import Any

from evsp._json import parse_document, write_document
from evsp._validation import record
from evsp.charging import Curve
from evsp.errors import InputError
from evsp.files import PathLike
from evsp.instance import JSON_KEYS, Instance, Station, Trip

FORMATS = ("evsp-instance/1", "evsp-instance/2")
_REQUIRED = ("format", "vehicle", "places", "travel", "depots", "trips")
_OPTIONAL = ("name", "stations", "line_change_cost")
# The keys that version 2 adds, each with the value that its absence means.
_ADDED: dict[type, dict[str, Any]] = {
    Instance: {"line_change_cost": 0},
    Station: {"plugs": None, "slot": None, "cost": 0},
    Trip: {"buffer": 0, "line": None},
}
_VEHICLE_TYPE_KEYS = ("energy_factor", "energy_cost", "start_level", "count")


def parse_instance(text: str) -> Instance:
    """The instance in a JSON text. A key added by hand to a version 1 file needs no new tag."""
    document = parse_document(text, *FORMATS)
    for key in _keys_of_vehicle_types(document):
        raise InputError(
            f"{key}: this release has no vehicle types; give one 'vehicle', with only cost, "
            "battery and reserve"
        )
    parts = {
        key: value
        for key, value in record(document, _REQUIRED, _OPTIONAL).items()
        if key != "format" and not (value is None and key in _OPTIONAL)
    }
    return Instance(**parts)


def _keys_of_vehicle_types(document: Mapping[str, Any]) -> Iterator[str]:
    if "vehicles" in document:
        yield "vehicles"
    if isinstance(vehicle := document.get("vehicle"), dict):
        yield from (f"vehicle: {key}" for key in _VEHICLE_TYPE_KEYS if key in vehicle)


def write(instance: Instance, path: PathLike) -> None:
    """Write instance JSON atomically; gzipped if the name ends in .gz.

    The version is the oldest that holds the instance, so that earlier releases can read it.
    """
    travel, extended = instance.travel, _needs_version_2(instance)
    costs = [[None if cost == math.inf else cost for cost in row] for row in travel.cost.tolist()]
    document = {
        "format": FORMATS[extended],
        "name": instance.name,
        **({"line_change_cost": instance.line_change_cost} if extended else {}),
        "vehicle": _as_json(instance.vehicle, extended),
        "places": instance.places,
        "travel": {"time": travel.time.tolist(), "energy": travel.energy.tolist(), "cost": costs},
        "depots": [_as_json(depot, extended) for depot in instance.depots],
        "stations": [_as_json(station, extended) for station in instance.stations],
        "trips": [_as_json(trip, extended) for trip in instance.trips],
    }
    write_document(document, path)


def _needs_version_2(instance: Instance) -> bool:
    parts = instance, *instance.stations, *instance.trips
    return any(
        getattr(part, key) != absent for part in parts for key, absent in _added(part).items()
    )


def _added(part: object) -> dict[str, Any]:
    return next((keys for kind, keys in _ADDED.items() if isinstance(part, kind)), {})


def _as_json(part: Any, extended: bool) -> dict[str, Any]:
    left_out = () if extended else _added(part)
    values = ((key.name, getattr(part, key.name)) for key in fields(part))
    return {
        JSON_KEYS.get(name, name): value.points if isinstance(value, Curve) else value
        for name, value in values
        if name not in left_out
    }
