"""Reads result JSON. Keys this release does not know are ignored, so later ones can add to it."""

import math
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from evsp import _validation as valid
from evsp._json import parse_document
from evsp.files import PathLike, read_text
from evsp.result import (
    FORMAT,
    NO_LIMIT,
    STATUSES,
    STOP_KINDS,
    Progress,
    Result,
    Route,
    Statistics,
    Stop,
)

_COUNTERS = ("arcs", "labels", "columns", "iterations", "pivots", "nodes")
_STOP_NUMBERS = ("start", "end", "level_start", "level_end")

_Item = TypeVar("_Item")


def read_result(path: PathLike) -> Result:
    """Read result JSON, gzipped or not. Only its form is checked here: see `check`."""
    text = read_text(path)
    with valid.located(path):
        data = valid.record(parse_document(text, FORMAT), ("status", "cost", "vehicles", "routes"))
        with valid.located("options"):
            options = valid.record(_given(data, "options", {}))
        with valid.located("statistics"):
            statistics = _statistics(valid.record(_given(data, "statistics", {})))
        result = Result(
            status=valid.choice(data["status"], "status", STATUSES),
            cost=_number_or_none(data, "cost"),
            lower_bound=_number_or_none(data, "lower_bound"),
            root_bound=_number_or_none(data, "root_bound"),
            seconds=valid.number(_given(data, "seconds", 0), "seconds"),
            routes=_each(_route, data, "routes"),
            stop_reason=valid.text(_given(data, "stop_reason", "finished"), "stop_reason"),
            explanation=valid.text(_given(data, "explanation", ""), "explanation"),
            options={
                name: math.inf if value == NO_LIMIT else value for name, value in options.items()
            },
            statistics=statistics,
            least_vehicles=_count_or_none(data, "least_vehicles"),
        )
        object.__setattr__(result, "_stated_vehicles", valid.count(data["vehicles"], "vehicles"))
    return result


def _route(value: Any) -> Route:
    data = valid.record(value, ("depot", "stops"))
    return Route(valid.identifier(data["depot"], "depot"), _each(_stop, data, "stops"))


def _stop(value: Any) -> Stop:
    data = valid.record(value, ("kind", "id", *_STOP_NUMBERS))
    return Stop(
        valid.choice(data["kind"], "kind", STOP_KINDS),
        valid.identifier(data["id"], "id"),
        *(_number(data, key) for key in _STOP_NUMBERS),
    )


def _statistics(data: Mapping[str, Any]) -> Statistics:
    with valid.located("phase_seconds"):
        phases = valid.record(_given(data, "phase_seconds", {}))
        phase_seconds = {phase: _number(phases, phase) for phase in phases}
    return Statistics(
        **{key: valid.count(_given(data, key, 0), key) for key in _COUNTERS},
        phase_seconds=phase_seconds,
        history=_each(_progress, data, "history"),
        sparsified_root_bound=_number_or_none(data, "sparsified_root_bound"),
        sparsified_bound=_number_or_none(data, "sparsified_bound"),
    )


def _progress(value: Any) -> Progress:
    data = valid.record(value, ("seconds", "phase", "vehicles"))
    return Progress(
        seconds=_number(data, "seconds"),
        phase=valid.text(data["phase"], "phase"),
        cost=_number_or_none(data, "cost"),
        vehicles=valid.count(data["vehicles"], "vehicles"),
        lower_bound=_number_or_none(data, "lower_bound"),
        least_vehicles=_count_or_none(data, "least_vehicles"),
    )


def _each(parse: Callable[[Any], _Item], data: Mapping[str, Any], key: str) -> tuple[_Item, ...]:
    items = []
    for index, value in enumerate(valid.sequence(_given(data, key, ()), key)):
        with valid.located(f"{key}[{index}]"):
            items.append(parse(value))
    return tuple(items)


def _given(data: Mapping[str, Any], key: str, default: Any) -> Any:
    return default if data.get(key) is None else data[key]


def _number(data: Mapping[str, Any], key: str) -> float:
    # A sum of valid costs may be larger than any one of them is allowed to be.
    return valid.number(data[key], key, signed=True, largest=1e300)


def _number_or_none(data: Mapping[str, Any], key: str) -> float | None:
    return None if data.get(key) is None else _number(data, key)


def _count_or_none(data: Mapping[str, Any], key: str) -> int | None:
    return None if data.get(key) is None else valid.count(data[key], key)
