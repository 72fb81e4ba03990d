"""What can be said of a scenario's data only once there is a result."""

from dataclasses import replace
from itertools import pairwise

from evsp._wording import clock, counted, quoted, some_of
from evsp.check import check
from evsp.result import Result
from evsp.scenario._doubts import doubt
from evsp.scenario._rates import rates_of
from evsp.scenario._scenario import Scenario
from evsp.scenario._timetable import DAY_MIN

_ROUNDING_MIN = 1e-5


def outdated_lengths(scenario: Scenario, result: Result) -> str | None:
    """Why a faulty result fails, if it would be valid with the feed's lengths at face value."""
    journeys = scenario._details.journeys
    former = {n: j.uncorrected_km for n, j in journeys.items() if j.uncorrected_km is not None}
    if not former:
        return None
    rates = rates_of(scenario._details.settings.buses, list(journeys.values()))
    trips = [
        replace(trip, energy=former[trip.id] * rates.energy, cost=former[trip.id] * rates.cost)
        if trip.id in former
        else trip
        for trip in scenario.instance.trips
    ]
    if check(replace(scenario.instance, trips=tuple(trips)), result):
        return None
    changes = [
        f"{quoted(name)} from {km:,.1f} to {journeys[name].km:,.1f} km"
        for name, km in former.items()
    ]
    return (
        "was solved before evsp corrected the length of "
        f"{counted(len(former), 'trip')}: {some_of(changes)}; solve it again"
    )


def schedule_doubts(scenario: Scenario, result: Result) -> list[str]:
    """What `solve` and the report warn of in a valid result."""
    return _parted_transfers(scenario, result) + _overlong_blocks(scenario, result)


def _overlong_blocks(scenario: Scenario, result: Result) -> list[str]:
    from evsp.scenario._blocks import blocks_of  # which imports this file

    # Most schedules are cleared without the time that telling their blocks takes.
    instance = scenario.instance
    around = 2 * float(instance.travel.time.max()) + scenario._details.settings.buffer_min
    around += max((station.setup_time for station in instance.stations), default=0)
    if all(r.stops[-1].end - r.stops[0].start + around <= DAY_MIN for r in result.routes):
        return []
    overlong = [
        f"bus {block.number} from {clock(start)} to {clock(end)}"
        for block in blocks_of(scenario, result)
        if (end := block.legs[-1].end) - (start := block.legs[0].start) > DAY_MIN + _ROUNDING_MIN
    ]
    return doubt(
        scenario._details.settings.path, "block", "of over 24 hours from pull-out to pull-in",
        overlong,
        "a bus cannot run such a block two days in a row, so it must alternate with a shorter one "
        "or the fleet needs another bus; evsp charge tells which, and a depot's opens and closes "
        "limit a block's length",
    )  # fmt: skip


def _parted_transfers(scenario: Scenario, result: Result) -> list[str]:
    """A doubt about the in-seat transfers whose trips do not follow each other on one bus."""
    kept = {
        pair
        for route in result.routes
        for pair in pairwise(stop.id for stop in route.stops if stop.kind == "trip")
    }
    details = scenario._details
    parted = [f"{quoted(a)} to {quoted(b)}" for a, b in details.in_seat if (a, b) not in kept]
    return doubt(
        details.settings.timetable_path, "in-seat transfer", "not kept by this schedule",
        parted if result.routes else [],
        "riders would have to change buses, since transfers.txt does not bind the solver",
    )  # fmt: skip
