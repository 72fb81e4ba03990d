"""Why there is no plan: which block or site is short, and by how much."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from evsp._wording import amount, clock, counted, quoted, some_of
from evsp.power._fleet import Fleet
from evsp.power._plan import ChargingPlan
from evsp.power._programme import LEAST_GRID, NO_LACK
from evsp.power._rotation import shortage
from evsp.power._search import Found, search
from evsp.scenario._timetable import DAY_MIN

_LISTED = 10


def too_late(fleet: Fleet) -> ChargingPlan | None:
    """The answer where no rotation has the buses back in time, even with no charging."""
    back = np.array([bus.back for bus in fleet.buses])
    leaves = np.array([bus.due + DAY_MIN for bus in fleet.buses])
    if not (short := shortage(fleet.pools, back, leaves)):
        return None
    pool = short.pool
    late = min(pool[back[pool] > short.time], key=lambda number: back[number])
    block = min(pool[leaves[pool] == short.time], key=lambda number: number != late)
    depot, minutes = quoted(fleet.buses[late].depot.id), math.ceil(back[late] - short.time)
    explanation = (
        f"Route {block + 1} leaves depot {depot} again at {clock(short.time)}, but no bus of its "
        f"type is free until route {late + 1} is back at {clock(back[late])}: "
        f"{counted(minutes, 'minute')} too late. With these buses the day cannot repeat. Give the "
        "depot opens and closes less than 24 hours apart, and solve again."
    )
    return ChargingPlan("infeasible", explanation, proved=True)


def too_little(fleet: Fleet, least: Found, in_time: Callable[[], bool]) -> ChargingPlan:
    """The answer where even the `least` lack of energy is some."""
    total = float(least.programme.lacks().sum())
    certain = least.bound / least.programme.goal.lack
    proved = certain > NO_LACK * len(fleet.buses)
    if least.proved:
        lines = [f"No plan exists: the buses are {_kwh(total)} short each day."]
    else:
        verdict = (
            f"None exists, as any is at least {_kwh(certain)} short."
            if proved
            else "It is not proved that none exists."
        )
        lines = [f"No plan was found: the best is {_kwh(total)} short each day. {verdict}"]
    unlimited = search(fleet, LEAST_GRID, in_time) if fleet.grid_kw else least
    lines += _sites(fleet, unlimited, total - float(unlimited.programme.lacks().sum()))
    lines += _blocks(fleet, unlimited)
    proved = proved or least.proved
    return ChargingPlan("infeasible", "\n".join(lines), proved=proved, short_kwh=round(total, 6))


def _sites(fleet: Fleet, unlimited: Found, lack: float) -> Iterator[str]:
    excesses = zip(fleet.places, unlimited.programme.excesses(), strict=True)
    over = {place: excess for place, excess in excesses if excess > 0}
    for place, excess in over.items():
        limit = fleet.grid_kw[place]
        enough = math.ceil(round(10 * (limit + excess), 6)) / 10
        share = f" is {_kwh(lack)} short" if len(over) == 1 else " is short"
        yield f"Site {quoted(place)}{share} with grid_kw = {limit:g}; it needs {enough:,g} kW."


def _blocks(fleet: Fleet, unlimited: Found) -> Iterator[str]:
    programme = unlimited.programme
    lacks, lines = programme.lacks(), []
    unpowered: dict[str, list[int]] = {}
    for number in np.argsort(-lacks, kind="stable")[: np.sum(lacks > NO_LACK)]:
        bus, after = fleet.buses[number], unlimited.rotation[number]
        if not (phases := fleet.visits[bus.night].phases):
            unpowered.setdefault(bus.depot.id, []).append(number)
            continue
        lines.append(
            f"Route {number + 1} is {_kwh(lacks[number])} short, whatever the grid: it has "
            f"{phases[0].kw:g} kW at depot {quoted(bus.depot.id)} from "
            f"{clock(programme.pull_ins[number])} until route {after + 1} leaves at "
            f"{clock(programme.pull_outs[after])}."
        )
    for depot, numbers in unpowered.items():
        routes = some_of([str(number + 1) for number in sorted(numbers)])
        yield (
            f"Depot {quoted(depot)} has no overnight_kw, which leaves "
            f"route{'s' * (len(numbers) > 1)} {routes} {_kwh(lacks[numbers].sum())} short. Add it "
            "under [[depots]]."
        )
    yield from lines[:_LISTED]
    if len(lines) > _LISTED:
        yield f"Short by less: {counted(len(lines) - _LISTED, 'more route')}."


def _kwh(energy: float) -> str:
    return f"{amount(energy).removesuffix('.0')} kWh"
