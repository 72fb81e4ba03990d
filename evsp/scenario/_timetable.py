"""What both kinds of timetable, GTFS and CSV, are read into."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

_EARTH_RADIUS_KM = 6371.0088


@dataclass(frozen=True, slots=True)
class Place:
    name: str = ""
    position: tuple[float, float] | None = None  # latitude, longitude


@dataclass(frozen=True, slots=True)
class Journey:
    """A timetabled trip, in minutes. It has `km`, `kwh` or both."""

    id: str
    origin: str
    destination: str
    start: float
    end: float
    km: float | None
    kwh: float | None = None
    route: str = ""  # as passengers know it
    route_id: str = ""  # two routes of a feed may share a name
    block: str = ""  # the operator's own, in a feed
    template: str | None = None  # the trip of frequencies.txt that this is one run of
    shift: int = 0  # seconds from the template's times to this run's


@dataclass(frozen=True)
class Timetable:
    journeys: list[Journey]
    places: dict[str, Place]  # every stop, in use or not
    routes: dict[str, str]  # every route's short name by its id, in use or not
    other_blocks: frozenset[str] = frozenset()  # block ids of the feed's remaining trips


def routes_named(word: str, routes: Mapping[str, str]) -> set[str]:
    """The route with this id, or else those with this short name."""
    return {word} if word in routes else {route for route, name in routes.items() if name == word}


def great_circle_km(first: ArrayLike, second: ArrayLike) -> NDArray[np.float64]:
    """Distances between positions, whose last axis is latitude and longitude in degrees."""
    a, b = np.radians(first), np.radians(second)
    half_chord = np.sin((a[..., 0] - b[..., 0]) / 2) ** 2
    half_chord += np.cos(a[..., 0]) * np.cos(b[..., 0]) * np.sin((a[..., 1] - b[..., 1]) / 2) ** 2
    return np.asarray(2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(half_chord, 1))))


def path_km(positions: ArrayLike) -> float:
    points = np.asarray(positions, dtype=float).reshape(-1, 2)
    return float(great_circle_km(points[:-1], points[1:]).sum())
