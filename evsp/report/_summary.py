"""The report's opening: how many vehicles, and how good that answer is known to be."""

from collections import defaultdict
from statistics import fmean

from evsp._steps import peak
from evsp._type_use import electric_share
from evsp._wording import amount, counted
from evsp.report._day import Day
from evsp.report._html import Html, join, tag
from evsp.result import Result, format_cost, format_fleet, format_gap
from evsp.scenario._blocks import CHARGE, DRIVES, TRIP
from evsp.scenario._scenario import Details

_STOPPED = {
    "time limit": "reached its time limit",
    "interrupted": "was interrupted",
    "failed": "failed",
}


def summary(day: Day) -> Html:
    result, trips = day.result, counted(len(day.instance.trips), "trip")
    buses = day.details is not None
    if result.cost is not None:
        headline = format_fleet(result, buses=buses, serving=trips)
        sentences = _quality(result, result.cost, {kind.cost for kind in day.instance.vehicles})
    elif result.status == "infeasible":
        headline = f"No schedule can serve the {trips}"
        sentences = ["This is proved for the assumptions below; more time will not change it."]
    else:
        headline = f"No schedule was found for the {trips}"
        sentences = ["That does not prove that there is none."]
        if fleet := format_fleet(result, buses=buses):
            sentences.append(f"Any schedule needs {fleet}.")
        if result.lower_bound is not None:
            sentences.append(f"None can cost less than {format_cost(result.lower_bound)}.")
    moment, busiest = peak(day.trips_under_way())
    if 1 < busiest == result.vehicles and not result.least_vehicles:  # else the headline says it
        at = f"{'' if day.details else 'time '}{day.time(moment)}"
        sentences.append(f"No smaller fleet will do: at {at} every vehicle is on a trip.")
    stopped = _STOPPED.get(result.stop_reason, "finished")
    sentences.append(f"The search {stopped} after {result.seconds:,.1f} seconds.")
    if result.stop_reason in _STOPPED and result.status in ("feasible", "unknown"):
        sentences.append("A longer one may do better.")
    figures = (tag("div", tag("dt", name), tag("dd", value)) for name, value in _figures(day))
    return join(
        tag("p", headline, class_="headline"),
        *(tag("p", line, class_="explanation") for line in result.explanation.splitlines()),
        tag("p", " ".join(sentences)),
        tag("dl", *figures, class_="figures"),
        tag("p", _cost_in_parts(day)) if result.cost else "",
    )


def _quality(result: Result, cost: float, vehicle_costs: set[float]) -> list[str]:
    if result.status == "optimal":
        return ["This schedule is optimal: under the assumptions below, none costs less."]
    if result.lower_bound is None or result.gap is None:
        return ["This schedule works, but no bound was found, so a much cheaper one may exist."]
    saving = max(0.0, cost - result.lower_bound)
    written = f"{saving:,.2f}" if cost >= 100 else format_cost(saving)
    sentences = [
        "This schedule works, but is not proved to be the cheapest.",
        f"No schedule can cost less than the lower bound of {format_cost(result.lower_bound)}, "
        f"so a better one would save at most {written}: "
        f"a gap of {format_gap(result.gap)}.",
    ]
    vehicle_cost = min(vehicle_costs)
    if saving < vehicle_cost:
        sentences.append("That is less than one vehicle costs.")
    elif vehicle_cost:
        which = "a" if len(vehicle_costs) == 1 else "the cheapest"
        sentences.append(f"That is {saving / vehicle_cost:,.1f} times the cost of {which} vehicle.")
    return sentences


def _figures(day: Day) -> list[tuple[str, str]]:
    result = day.result
    costs = ("Cost", result.cost), ("Lower bound", result.lower_bound)
    figures = [(name, format_cost(value)) for name, value in costs if value is not None]
    if result.gap is not None:
        figures.append(("Gap", format_gap(result.gap)))
    if result.cost is None:
        return figures
    for name, activities in ("In service", (TRIP,)), ("Driven empty", DRIVES):
        lengths = [leg.km for block in day.blocks for leg in block.only(*activities)]
        if day.details and None not in lengths:
            figures.append((name, f"{sum(km or 0 for km in lengths):,.0f} km"))
    if share := electric_share(list(day.type_uses.values())):
        figures.append(("Electric", share))
    if day.stations:
        stations = day.occupancies.values()
        charged = amount(sum(station.energy for station in stations))
        figures += [
            ("Charging stops", f"{len(day.charges()):,}"),
            ("Charged", f"{charged} kWh" if day.details else charged),
            ("Plugs needed", f"{sum(station.peak_plugs for station in stations):,}"),
        ]
    return figures + (_line_figures(day) if day.has_lines else [])


def _line_figures(day: Day) -> list[tuple[str, str]]:
    line, vehicle = ("Route", "bus") if day.details else ("Line", "vehicle")
    figures = [(f"{line}s per {vehicle}", f"{fmean(len(b.lines) for b in day.blocks):.1f}")]
    if day.details and (own := _routes_per_block_of_the_feed(day.details)):
        figures.append(("Routes per block in the feed", f"{own:.1f}"))
    return [*figures, (f"{line} changes", f"{sum(b.line_changes for b in day.blocks):,}")]


def _routes_per_block_of_the_feed(details: Details) -> float | None:
    routes = defaultdict(set)
    for journey in details.journeys.values():
        if journey.block:
            routes[journey.block].add(journey.route_id)
    return fmean(map(len, routes.values())) if routes else None


def _cost_in_parts(day: Day) -> str:
    def cost_of(*activities: str) -> float:
        return sum(leg.cost for block in day.blocks for leg in block.only(*activities))

    line, vehicles = ("route", "buses") if day.details else ("line", "vehicles")
    changes = sum(block.line_changes for block in day.blocks)
    costs = {
        vehicles: sum(block.vehicle.cost for block in day.blocks),
        "empty drives": cost_of(*DRIVES),
        "trips": cost_of(TRIP),
        "stops at stations": cost_of(CHARGE),
        f"{line} changes": changes * day.instance.line_change_cost,
    }
    *others, last = (f"{format_cost(cost)} for {name}" for name, cost in costs.items() if cost)
    return f"The cost is {', '.join(others)}{' and ' if others else ''}{last}."
