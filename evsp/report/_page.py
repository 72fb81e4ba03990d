"""The HTML report: one file, with no script and nothing to fetch."""

import math
from collections.abc import Iterator
from importlib.resources import files

from evsp._steps import peak
from evsp._wording import amount
from evsp.files import PathLike, require_distinct, write_atomically
from evsp.report import _charts
from evsp.report._assumptions import assumptions
from evsp.report._day import Day
from evsp.report._html import Html, join, table, tag
from evsp.report._map import located
from evsp.report._summary import summary
from evsp.report._types import use_of_types
from evsp.result import Result
from evsp.scenario import Scenario
from evsp.scenario._blocks import CHARGE, TRIP, Block, Leg, Source, block_ids
from evsp.scenario._hindsight import parted_transfers

_VEHICLES_PER_CHART = 45  # so that a time axis is always on the screen
_HEAD = Html(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    '<meta http-equiv="Content-Security-Policy" '
    "content=\"default-src 'none'; style-src 'unsafe-inline'\">"
)


def write_report(source: Source, result: Result, path: PathLike) -> None:
    """Write a result as one self-contained HTML page. It need not have a schedule."""
    day = Day(source, result)
    if day.details:
        require_distinct(path, *day.details.settings.files())
    with _charts.chart_style():
        sections = list(_sections(day))
    title = day.instance.name or "Vehicle schedule"
    if day.details and day.details.settings.date:
        title += f", {day.details.settings.date:%A %Y-%m-%d}"
    notes = []
    if isinstance(source, Scenario):
        notes = [*source.warnings, *parted_transfers(source, result)]
    warnings = tag("h2", "Warnings about the input"), tag("ul", *(tag("li", n) for n in notes))
    body = tag(
        "main",
        tag("h1", title),
        summary(day),
        tag("section", *warnings, id="warnings") if notes else "",
        tag("nav", *(tag("a", name, href=f"#{name.lower()}") for name, _ in sections)),
        *(tag("section", tag("h2", name), part, id=name.lower()) for name, part in sections),
    )
    css = Html(files(__package__).joinpath("report.css").read_text(encoding="utf-8"))
    head = tag("head", _HEAD, tag("title", title), tag("style", css))
    page = f"<!DOCTYPE html>\n{tag('html', head, tag('body', body), lang='en-GB')}\n"
    write_atomically(path, page.encode(errors="replace"))


def _sections(day: Day) -> Iterator[tuple[str, Html]]:
    if day.blocks:
        if day.typed:
            yield "Types", use_of_types(day)
        yield "Blocks", _blocks(day)
        if day.stations:
            yield "Charging", _charging(day)
    if day.details and located(day.details):
        note = tag("p", "A straight line joins the two ends of a trip, whatever roads it takes.")
        yield "Map", join(note, _charts.map_chart(day, day.details))
    if day.blocks:
        yield "Vehicles", _vehicles(day)
    yield "Assumptions", assumptions(day)


def _blocks(day: Day) -> Html:
    count = len(day.blocks)
    size = math.ceil(count / math.ceil(count / _VEHICLES_PER_CHART))
    return join(
        tag(
            "p", "A row is one vehicle's day. Point at a bar for details; click for the whole day."
        ),
        *(_charts.blocks_chart(day, day.blocks[at : at + size]) for at in range(0, count, size)),
    )


def _charging(day: Day) -> Html:
    names = {key: day.site(key, station.place) for key, station in day.stations.items()}
    used = [key for key in names if day.charges(key)]

    def row(name: str, station: str | None) -> list[str]:
        charges, (moment, power) = day.charges(station), peak(day.power(station))
        gained, (_, plugs) = sum(leg.energy for leg in charges), peak(day.plugs(station))
        limit = day.plug_limit(station)
        held = f"{plugs:,.0f}" + ("" if limit is None else f" of {limit:,}")
        figures = f"{len(charges):,}", amount(gained), held, amount(power)
        return [name, *figures, day.time(moment) if power else ""]

    rows = [row(name, key) for key, name in names.items()]
    if len(used) > 1:
        rows.append(row(tag("strong", "All stations together"), None))
    energy, power = day.unit("Energy", "kWh"), day.unit("Peak power", "kW")
    note = (
        "These figures are what this schedule needs; another may need less. Power is not limited, "
        "and plugs only where a limit is shown, so compare them with what each site can have."
    )
    if any(station.plugs is not None for station in day.stations.values()):
        note += " Under a limit, a charge holds its plug for the whole of each slot that it is in."
    if len(used) > 1:
        note += " Stations may peak at different times, so the last row's peaks are not sums."
    return join(
        tag("p", note),
        table(("Station", "Charges", energy, "Most plugs in use", power, "Power peaks at"), rows),
        *(join(tag("h3", names[key]), _charts.station_chart(day, key)) for key in used),
    )


def _vehicles(day: Day) -> Html:
    columns = {"Vehicle": True, "Depot": True, "Type": day.typed}
    columns |= {"Out": day.timed, "In": day.timed, "Trips": True}
    columns["Routes" if day.details else "Lines"] = day.has_lines
    columns |= {"km": bool(day.details), "Charges": day.electric}
    columns[f"Lowest {'kWh' if day.details else 'level'}"] = day.electric

    def line(element: str, cells: list[str], last: str) -> Html:
        shown = (
            tag("span", c) for c, wanted in zip(cells, columns.values(), strict=True) if wanted
        )
        return tag(element, *shown, last if day.electric else "", class_="vehicle")

    details = day.details
    ids = block_ids(details, len(day.blocks)) if details and details.settings.date else None
    rows = []
    for block in day.blocks:
        lengths = [leg.km for leg in block.legs]
        cells = [
            str(block.number),
            block.depot,
            block.vehicle.id or "",
            day.time(block.legs[0].start),
            day.time(block.legs[-1].end),
            str(len(block.only(TRIP))),
            str(len(block.lines)),
            "" if None in lengths else f"{sum(km or 0 for km in lengths):,.0f}",
            str(sum(leg.end > leg.start for leg in block.only(CHARGE))),
            amount(block.lowest_level) if block.electric else "",
        ]
        caption = tag("p", f"Block {ids[block.number - 1]} in the exports.") if ids else ""
        legs = tag("div", caption, _legs(day, block), id=f"vehicle-{block.number}", class_="legs")
        rows.append(tag("details", line("summary", cells, _charts.mini_levels(day, block)), legs))
    span = " to ".join(map(day.time, day.span))
    return join(
        *_levels(day),
        tag("p", "Click a vehicle for everything that it does."),
        tag(
            "div",
            line("div", list(columns), tag("span", f"Level, {span}", class_="mini")),
            *rows,
            class_="fleet typed" if day.typed else "fleet",
        ),
    )


def _levels(day: Day) -> Iterator[Html]:
    for vehicle, blocks in day.by_type(day.blocks).items():
        if day.electric and vehicle.battery:
            heading = tag("h3", vehicle.id) if vehicle.id else ""
            yield join(heading, _charts.levels_chart(day, blocks))


def _legs(day: Day, block: Block) -> Html:
    def cells(leg: Leg) -> dict[str, str]:
        row = {"Activity": leg.activity, "Id": leg.id, "Where": _charts.where(day, leg)}
        if day.details and leg.activity == TRIP and (route := day.details.journeys[leg.id].route):
            row["Activity"] = f"trip, route {route}"
        elif leg.line:
            row["Activity"] = f"trip, line {leg.line}"
        if day.timed:
            row |= {"Start": day.time(leg.start), "End": day.time(leg.end)}
        if day.details:
            row["km"] = "" if leg.km is None or leg.activity == CHARGE else f"{leg.km:,.1f}"
        if day.electric and block.electric:
            row[day.unit("Level after", "kWh")] = amount(leg.level_end)
        return row

    rows = [cells(leg) for leg in block.legs]
    return table(list(rows[0]), (list(row.values()) for row in rows), words=3)
