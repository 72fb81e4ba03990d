"""Blocks retold to follow a charging plan."""

from collections.abc import Iterator
from dataclasses import replace

from evsp.power._check import require_plan
from evsp.power._check_buses import Reading, Sessions, replay
from evsp.power._plan import ChargingPlan
from evsp.result import Result
from evsp.scenario._blocks import CHARGE, OVERNIGHT, TRIP, Block, Leg
from evsp.scenario._scenario import Scenario


def as_planned(
    scenario: Scenario, result: Result, plan: ChargingPlan, blocks: list[Block]
) -> list[Block]:
    """The blocks keep their numbers, and stay as they are if the plan says that there is none."""
    require_plan(scenario, result, plan)
    if plan.status != "feasible":
        return blocks
    # The check knows which stop each session belongs to.
    days = replay(scenario, result, plan)
    numbers = {block.route: block.number for block in blocks}
    following = {vehicle.route: numbers[vehicle.next_route] for vehicle in plan.vehicles}
    buffers = {trip.id: trip.buffer for trip in scenario.instance.trips}
    setups = {station.id: station.setup_time for station in scenario.instance.stations}
    return [
        replace(
            block,
            legs=tuple(_legs(block, days[block.route - 1], buffers, setups)),
            next_number=following[block.route],
        )
        for block in blocks
    ]


def _legs(
    block: Block, day: Reading, buffers: dict[str, float], setups: dict[str, float]
) -> Iterator[Leg]:
    """As without a plan, the pull-out is as late and every other drive as early as can be."""
    time, level, taken = day.pull_out, block.legs[0].level_start, iter(day.taken)
    for leg in block.legs:
        if leg.activity == CHARGE:
            ready = time + setups[leg.id]
            unused = _moved(leg, ready, ready, level, level, kw=0.0)
            legs = _charges(unused, next(taken)) or [unused]
        else:
            start = leg.start if leg.activity == TRIP else time
            end = leg.end + (start - leg.start)
            legs = [_moved(leg, start, end, level, level - leg.energy)]
        yield from legs
        time = legs[-1].end + (buffers[leg.id] if leg.activity == TRIP else 0)
        level = legs[-1].level_end
    place = block.legs[-1].destination
    parked = Leg(OVERNIGHT, block.depot, place, place, time, time, level, level, km=0.0, cost=0.0)
    yield from _charges(parked, next(taken))


def _charges(stop: Leg, sessions: Sessions) -> list[Leg]:
    """A leg for each session. The first pays for the stop."""
    legs = []
    for session in sessions:
        level = stop.level_end
        legs.append(
            _moved(stop, session.start, session.end, level, level + session.kwh, session.kw)
        )
        stop = replace(legs[-1], cost=0.0)
    return legs


def _moved(
    leg: Leg, start: float, end: float, before: float, after: float, kw: float | None = None
) -> Leg:
    return replace(leg, start=start, end=end, level_start=before, level_end=after, kw=kw)
