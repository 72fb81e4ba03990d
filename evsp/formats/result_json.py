"""Reads result JSON. Keys this release does not know are ignored, so later ones can add to it."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import evsp.result as result
from evsp import _validation as valid
from evsp._json import parse_document
from evsp.files import PathLike, read_text

Check = Callable[[Any, str], Any]  # of a value, given its key
Checks = dict[str, Check]

_COUNTERS = ("arcs", "labels", "columns", "iterations", "pivots", "nodes")
# A sum of valid costs may be larger than any one of them is allowed to be.
_number = partial(valid.number, signed=True, largest=1e300)


def read_result(path: PathLike) -> result.Result:
    """Read result JSON, gzipped or not. Only its form is checked here: see `check`."""
    text = read_text(path)
    with valid.located(path):
        document = parse_document(text, result.FORMAT)
    fields = _object(dict, ("status", "cost", "vehicles", "routes"), _RESULT)(document, str(path))
    vehicles = fields.pop("vehicles")
    read = result.Result(**fields)
    object.__setattr__(read, "_stated_vehicles", vehicles)
    return read


def _or(default: Any, check: Check) -> Check:
    """For a key that may be null or absent."""
    return lambda value, key: default if value is None else check(value, key)


def _object(kind: type, required: tuple[str, ...], checks: Checks | Check) -> Check:
    """With a check for each known key, or one for all the keys that there are."""

    def read(value: Any, place: str) -> Any:
        with valid.located(place):
            data = valid.record({} if value is None and not required else value, required)
            each = checks if isinstance(checks, dict) else dict.fromkeys(data, checks)
            return kind(**{key: check(data.get(key), key) for key, check in each.items()})

    return read


def _list(check: Check) -> Check:
    def read(values: Any, key: str) -> tuple[Any, ...]:
        return tuple(check(v, f"{key}[{k}]") for k, v in enumerate(valid.sequence(values, key)))

    return _or((), read)


_FIGURE = _or(None, _number)
_STOP: Checks = {"kind": partial(valid.choice, choices=result.STOP_KINDS), "id": valid.identifier}
_STOP |= {"start": _number, "end": _number, "level_start": _FIGURE, "level_end": _FIGURE}
_ROUTE: Checks = {
    "depot": valid.identifier,
    "vehicle": _or(None, valid.identifier),
    "stops": _list(_object(result.Stop, tuple(_STOP), _STOP)),
}
_STATE: Checks = {"cost": _FIGURE, "vehicles": valid.count, "lower_bound": _FIGURE}
_STATE |= {"least_vehicles": _or(None, valid.count)}
_PROGRESS: Checks = {"seconds": _number, "phase": valid.text, **_STATE}
_STATISTICS = {
    **dict.fromkeys(_COUNTERS, _or(0, valid.count)),
    **dict.fromkeys(("sparsified_root_bound", "sparsified_bound"), _FIGURE),
    "phase_seconds": _object(dict, (), _number),
    "history": _list(_object(result.Progress, ("seconds", "phase", "vehicles"), _PROGRESS)),
}
_RESULT: Checks = {
    "status": partial(valid.choice, choices=result.STATUSES),
    **_STATE,
    "root_bound": _FIGURE,
    "seconds": _or(0.0, valid.number),
    "routes": _list(_object(result.Route, ("depot", "stops"), _ROUTE)),
    "stop_reason": _or("finished", valid.text),
    "explanation": _or("", valid.text),
    "options": _object(dict, (), lambda value, _: math.inf if value == result.NO_LIMIT else value),
    "statistics": _object(result.Statistics, (), _STATISTICS),
}
