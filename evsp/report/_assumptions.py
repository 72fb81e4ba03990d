"""The report's account of what the schedule rests on."""

from itertools import pairwise

from evsp._wording import counted
from evsp.instance import Instance, Station
from evsp.report._day import Day
from evsp.report._html import Html, join, table, tag
from evsp.scenario._scenario import Details
from evsp.scenario._settings import FeedSource

_MODEL = (
    "Every vehicle leaves its depot full and returns to the same depot. Stations have as much "
    "power as the schedule asks for and, where no limit is given, as many plugs. Recharging after "
    "the pull-in, the price of electricity and drivers' hours are not part of the plan, nor are "
    "delays beyond any buffer."
)


def assumptions(day: Day) -> Html:
    vehicle, kwh = day.instance.vehicle, " kWh" if day.details else ""
    rows = _of_scenario(day.details) if day.details else _of_instance(day.instance)
    rows.append(("Cost of a vehicle", _exact(vehicle.cost)))
    if day.electric:
        reserve = f"never below a reserve of {_exact(vehicle.reserve)}{kwh}"
        rows.append(("Battery", f"{_exact(vehicle.battery)}{kwh}, {reserve}"))
    depots = (
        (
            day.site(depot.id, depot.place),
            *(
                "any time" if time is None else day.time(time)
                for time in (depot.opens, depot.closes)
            ),
            "no limit" if depot.vehicles is None else f"{depot.vehicles:,}",
            f"{sum(block.depot == depot.id for block in day.blocks):,}",
        )
        for depot in day.instance.depots
    )
    return join(
        table((), rows, words=2),
        table(("Depot", "Opens", "Closes", "Most vehicles", "Vehicles sent"), depots),
        _stations(day) if day.stations else "",
        tag("p", _MODEL if day.electric else "Every vehicle returns to the depot that it left."),
    )


def _stations(day: Day) -> Html:
    header = "Station", "Charging", day.unit("Set-up", "min"), "Plugs", day.unit("Slot", "min")
    rows = (
        (
            day.site(station.id, station.place),
            _charging(day, station),
            _exact(station.setup_time),
            "no limit" if station.plugs is None else f"{station.plugs:,}",
            "" if station.plugs is None or station.slot is None else _exact(station.slot),
            _exact(station.cost),
        )
        for station in day.instance.stations
    )
    return table((*header, "Cost of a stop"), rows, words=2)


def _of_instance(instance: Instance) -> list[tuple[str, str]]:
    rows = []
    buffers = [trip.buffer for trip in instance.trips]
    if any(buffers):
        extremes = sorted({min(buffers), max(buffers)})
        rows.append(("Buffer after a trip", " to ".join(map(_exact, extremes))))
    if instance.line_change_cost:
        rows.append(("Cost of a line change", _exact(instance.line_change_cost)))
    return rows


def _of_scenario(details: Details) -> list[tuple[str, str]]:
    settings = details.settings
    source, deadhead = settings.source, settings.deadhead
    detour = f"the straight line times {_exact(deadhead.detour)}"
    if isinstance(source, FeedSource):
        routes = "all bus routes" if source.routes is None else ", ".join(source.routes)
        if source.exclude_routes:
            routes += f" but {', '.join(source.exclude_routes)}"
        rows = [
            ("Timetable", f"{source.path.name} on {source.date:%A} {source.date}"),
            ("Routes", routes),
            ("Trip lengths", f"the trip's shape, or without one {detour} from stop to stop"),
        ]
        if runs := sum(trip.template is not None for trip in details.journeys.values()):
            rows.append(("Headways", f"{counted(runs, 'trip')} timed exactly to frequencies.txt"))
    else:
        rows = [("Timetable", source.trips.name)]
    drives = [f"as in {deadhead.table.name}"] if deadhead.table else []
    if deadhead.speed_kmh:
        drives.append(f"{detour}, at {_exact(deadhead.speed_kmh)} km/h")
    consumption = f"{_exact(settings.buses[0].kwh_per_km)} kWh per km"
    if given := sum(trip.kwh is not None for trip in details.journeys.values()):
        consumption += f"; the timetable gives the kWh of {counted(given, 'trip')}"
    return [
        *rows,
        ("Buffer after a trip", f"{_exact(settings.buffer_min)} min without driving or charging"),
        ("Layover after a trip", f"{_exact(settings.layover_min)} min"),
        ("Empty drives", ", otherwise ".join(drives)),
        ("Consumption", consumption),
        ("Cost of driving empty", f"{_exact(deadhead.cost_per_km)} per km"),
        ("Cost of a route change", _exact(settings.route_change_cost)),
    ]


def _charging(day: Day, station: Station) -> str:
    scale, power, energy = (60, " kW", " kWh") if day.details else (1, " per unit of time", "")
    return ", then ".join(
        f"{_exact(scale * (high - low) / (end - start), 4)}{power} up to {_exact(high)}{energy}"
        for (start, low), (end, high) in pairwise(station.curve.points)
        if high > low
    )


def _exact(value: float, digits: int = 9) -> str:
    return f"{float(f'{value:.{digits}g}'):,.12g}"
