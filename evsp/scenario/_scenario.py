"""Joining a scenario's settings and timetable into an instance."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from evsp._wording import quoted
from evsp.errors import InputError, InputWarning
from evsp.instance import Depot, Instance, Station, Trip
from evsp.scenario import _limits
from evsp.scenario._feed import Feed
from evsp.scenario._gtfs import read_feed
from evsp.scenario._settings import FeedSource, Settings, Site, read_settings
from evsp.scenario._tables import nearest_place, open_deadheads, read_deadheads, read_tables
from evsp.scenario._timetable import Journey, Place
from evsp.scenario._travel import build_travel


@dataclass(frozen=True, eq=False, repr=False)
class Details:
    """What exports and reports need beyond the instance. Not part of the public interface."""

    settings: Settings
    journeys: Mapping[str, Journey]
    places: Mapping[str, Place]
    km: NDArray[np.float64]
    other_blocks: frozenset[str]


@dataclass(frozen=True, eq=False)
class Scenario:
    """A timetable and its assumptions. The instance is in minutes after midnight and kWh."""

    instance: Instance
    warnings: tuple[str, ...]
    _details: Details = field(repr=False)

    @property
    def service_km(self) -> float | None:
        """The length of all trips together, or None if some give only their energy."""
        lengths = [journey.km for journey in self._details.journeys.values()]
        return None if None in lengths else sum(km or 0.0 for km in lengths)


def read_scenario(path: str | os.PathLike[str]) -> Scenario:
    """Read a scenario TOML file and the feed or tables that it names.

    Raises `InputError` for bad input. What was left out or guessed is issued as `InputWarning`
    and kept in `Scenario.warnings`.
    """
    notes: list[str] = []
    try:
        return _build(read_settings(Path(path), notes), notes)
    finally:
        # Also on failure: a guessed encoding or an ignored column often explains the error.
        for note in notes:
            warnings.warn(note, InputWarning, stacklevel=2)


def _build(settings: Settings, notes: list[str]) -> Scenario:
    source, table = settings.source, settings.deadhead.table
    deadheads = open_deadheads(table, settings.encoding, notes) if table else None
    if isinstance(source, FeedSource):
        with Feed(source.path, settings.encoding) as feed:
            timetable = read_feed(feed, source, settings.deadhead.detour, notes)
    else:
        timetable = read_tables(source, deadheads, settings.encoding, notes)

    sites = [setting.site for setting in settings.depots]
    sites += [setting.site for setting in settings.stations]
    known = _with_sites(timetable.places, sites)
    used = {site.place for site in sites}
    used.update(end for trip in timetable.journeys for end in (trip.origin, trip.destination))
    if len(used) > _limits.PLACES:
        raise InputError(
            f"{settings.path}: {len(used):,} terminals, depots and stations are over the limit "
            f"of {_limits.PLACES:,} places"
        )
    places = {name: known[name] for name in sorted(used)}
    drives = read_deadheads(deadheads, known) if deadheads else {}
    travel, km = build_travel(settings, places, drives, notes)
    depots, stations = _depots(settings), _stations(settings)
    try:
        instance = Instance(
            name=settings.name,
            vehicle=settings.vehicle,
            places=tuple(places),
            travel=travel,
            depots=depots,
            stations=stations,
            trips=tuple(_trip(journey, settings) for journey in timetable.journeys),
        )
    except InputError as error:
        raise InputError(f"{settings.path}: {error}") from None
    journeys = {journey.id: journey for journey in timetable.journeys}
    details = Details(settings, journeys, places, km, timetable.other_blocks)
    return Scenario(instance, tuple(notes), details)


def _with_sites(listed: Mapping[str, Place], sites: Sequence[Site]) -> dict[str, Place]:
    places = dict(listed)
    for site in sites:
        if site.position:
            place = places.get(site.place, Place())
            if place.position not in (None, site.position):
                raise InputError(
                    f"{site.where}: id {quoted(site.place)} is already a place somewhere else; "
                    "choose another id, or use it as place without lat and lon"
                )
            places[site.place] = Place(place.name, site.position)
    for site in sites:
        if site.place not in places:
            raise InputError(
                f"{site.where}: unknown stop or place {quoted(site.place)}"
                + nearest_place(site.place, places)
            )
    return places


def _ids(sites: Sequence[Site]) -> list[str]:
    """A site without an id takes its place's, numbered if that is in use."""
    taken: set[str] = set()
    for site in sites:
        if site.id in taken:
            raise InputError(f"{site.where}: id {quoted(site.id or '')} is used twice")
        if site.id:
            taken.add(site.id)
    ids = []
    for site in sites:
        name, number = site.id or site.place, 1
        while site.id is None and name in taken:
            number += 1
            name = f"{site.place} ({number})"
        taken.add(name)
        ids.append(name)
    return ids


def _depots(settings: Settings) -> tuple[Depot, ...]:
    ids = _ids([depot.site for depot in settings.depots])
    return tuple(
        Depot(name, depot.site.place, depot.opens, depot.closes, depot.vehicles)
        for name, depot in zip(ids, settings.depots, strict=True)
    )


def _stations(settings: Settings) -> tuple[Station, ...]:
    ids = _ids([station.site for station in settings.stations])
    return tuple(
        Station(name, station.site.place, station.curve, station.setup_min)
        for name, station in zip(ids, settings.stations, strict=True)
    )


def _trip(journey: Journey, settings: Settings) -> Trip:
    energy = (journey.km or 0) * settings.kwh_per_km if journey.kwh is None else journey.kwh
    return Trip(
        journey.id, journey.origin, journey.destination, journey.start, journey.end, energy,
        layover=settings.layover_min,
    )  # fmt: skip
