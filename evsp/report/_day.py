"""A schedule as plots and tables see it: blocks, levels and station loads, with their units."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

from evsp.result import Result
from evsp.scenario._blocks import CHARGE, TRIP, Block, Leg, Source, blocks_of, unpack
from evsp.scenario._clock import clock

Points = list[tuple[float, float]]


class Day:
    def __init__(self, source: Source, result: Result) -> None:
        self.instance, self.details = unpack(source)
        self.result = result
        self.blocks = blocks_of(source, result)
        self.stations = {station.id: station for station in self.instance.stations}
        trips = self.instance.trips
        # Instances such as MDVSP's have an order of trips, but neither times nor batteries.
        self.timed = bool(self.details) or len({t for x in trips for t in (x.start, x.end)}) > 1
        self.electric = any(trip.energy for trip in trips) or bool(
            self.instance.travel.energy.any()
        )
        if not self.timed:
            self.blocks = [_in_steps(block) for block in self.blocks]
        first = min((block.legs[0].start for block in self.blocks), default=0)
        last = max((block.legs[-1].end for block in self.blocks), default=0)
        margin = (last - first) / 100 or 1
        self.span = first - margin, last + margin

    def time(self, value: float) -> str:
        return clock(value) if self.details else amount(value).removesuffix(".0")

    def unit(self, name: str, unit: str) -> str:
        """A label with its unit, which only a scenario has."""
        return f"{name} ({unit})" if self.details else name

    def place(self, place: str) -> str:
        name = self.details.places[place].name if self.details else ""
        return name or place

    def site(self, site: str, place: str) -> str:
        """A depot or station by its id, and by its place's name where that says more."""
        name = self.details.places[place].name if self.details else ""
        return f"{name} ({site})" if name and name.casefold() != site.casefold() else name or site

    def levels(self, block: Block) -> Points:
        """The corners of a vehicle's level over time."""
        points: Points = []
        for leg in block.legs:
            inner = self._corners(leg) if leg.activity == CHARGE else []
            points += [(leg.start, leg.level_start), *inner, (leg.end, leg.level_end)]
        return points

    def _corners(self, charge: Leg) -> Points:
        """Where a charge changes its rate, up to the moment at which the level stops rising."""
        curve, low, high = self.stations[charge.id].curve, charge.level_start, charge.level_end
        high = min(high, curve.points[-1][1])
        if high <= low:
            return []
        levels = [*(level for _, level in curve.points if low < level < high), high]
        return [
            (min(charge.end, charge.start + curve.duration_between(low, level)), level)
            for level in levels
        ]

    def charges(self, station: str | None = None) -> list[Leg]:
        """The stops that charge for some time; a vehicle may also just pass through a station."""
        legs = (leg for block in self.blocks for leg in block.only(CHARGE))
        return [leg for leg in legs if leg.end > leg.start and station in (None, leg.id)]

    def plugs(self, station: str | None = None) -> Points:
        return _sum_of((leg.start, leg.end, 1) for leg in self.charges(station))

    def power(self, station: str | None = None) -> Points:
        """In kW for a scenario, otherwise in energy per unit of time."""
        scale = 60 if self.details else 1
        return _sum_of(
            (start, end, scale * (high - low) / (end - start))
            for leg in self.charges(station)
            for (start, low), (end, high) in pairwise(
                [(leg.start, leg.level_start), *self._corners(leg)]
            )
            if end > start
        )

    def trips_under_way(self) -> Points:
        return _sum_of((trip.start, trip.end, 1) for trip in self.instance.trips)


def _sum_of(spells: Iterable[tuple[float, float, float]]) -> Points:
    """Each moment at which the sum of (start, end, size) spells changes, and its new value."""
    changes: dict[float, float] = defaultdict(float)
    for start, end, size in spells:
        changes[start] += size
        changes[end] -= size
    times = sorted(changes)
    # Rounding must not make a spell overlap the one that starts as it ends.
    instant = 1e-9 * (times[-1] - times[0]) if times else 0
    steps: Points = []
    total = 0.0
    for time in times:
        total += changes[time]
        at = steps.pop()[0] if steps and time - steps[-1][0] <= instant else time
        steps.append((at, max(total, 0)))
    return steps


def peak(steps: Points) -> tuple[float, float]:
    """The first moment of the highest value, and that value."""
    highest = max((value for _, value in steps), default=0)
    return next((step for step in steps if step[1] >= highest * (1 - 1e-9)), (0, 0))


def _in_steps(block: Block) -> Block:
    """The block with each trip lasting one unit, and everything else none."""
    legs, done = [], 0
    for leg in block.legs:
        legs.append(replace(leg, start=done, end=done + (leg.activity == TRIP)))
        done += leg.activity == TRIP
    return replace(block, legs=tuple(legs))


def amount(value: float) -> str:
    """A number to be read, not computed with."""
    if abs(value) < 1:
        return f"{round(value, 9):z.2g}"
    return f"{value:,.1f}"
