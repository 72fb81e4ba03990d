"""Instance JSON, which holds the whole model."""

import math
from typing import Any

from evsp._json import parse_document, write_document
from evsp._validation import record
from evsp.charging import Curve
from evsp.files import PathLike
from evsp.instance import JSON_KEYS, Instance

FORMAT = "evsp-instance/1"
_REQUIRED = ("format", "vehicle", "places", "travel", "depots", "trips")
_OPTIONAL = ("name", "stations")


def parse_instance(text: str) -> Instance:
    """The instance in a JSON text."""
    document = record(parse_document(text, FORMAT), _REQUIRED, _OPTIONAL)
    parts = {
        key: value
        for key, value in document.items()
        if key != "format" and not (value is None and key in _OPTIONAL)
    }
    return Instance(**parts)


def write(instance: Instance, path: PathLike) -> None:
    """Write instance JSON atomically; gzipped if the name ends in .gz."""
    travel = instance.travel
    costs = [[None if cost == math.inf else cost for cost in row] for row in travel.cost.tolist()]
    document = {
        "format": FORMAT,
        "name": instance.name,
        "vehicle": _as_json(instance.vehicle),
        "places": instance.places,
        "travel": {"time": travel.time.tolist(), "energy": travel.energy.tolist(), "cost": costs},
        "depots": [_as_json(depot) for depot in instance.depots],
        "stations": [_as_json(station) for station in instance.stations],
        "trips": [_as_json(trip) for trip in instance.trips],
    }
    write_document(document, path)


def _as_json(part: object) -> dict[str, Any]:
    return {
        JSON_KEYS.get(name, name): value.points if isinstance(value, Curve) else value
        for name, value in vars(part).items()
    }
