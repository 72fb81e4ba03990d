"""The report's figures, as SVG inside the page."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evsp._wording import amount
from evsp.report._day import Day
from evsp.report._draw import draw_blocks, draw_levels, draw_plugs, draw_power
from evsp.report._html import Html, tag
from evsp.report._map import draw_map, located
from evsp.scenario._blocks import CHARGE, Block, Leg
from evsp.scenario._scenario import Details

_WIDTH = 11  # inches
_STYLE = {"svg.fonttype": "none", "font.size": 10, "axes.edgecolor": "#8a919b"}
_MINI_WIDTH, _MINI_HEIGHT = 1000, 100


@contextmanager
def chart_style() -> Iterator[None]:
    """The same look whatever the user's matplotlib settings are."""
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        # The browser draws the text, with its own fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def blocks_chart(day: Day, blocks: Sequence[Block]) -> Html:
    """Each bar says what it is when pointed at, and links to its vehicle's table."""
    links: list[str] = []

    def link(block: Block, leg: Leg) -> str:
        title = tag("title", _described(day, block, leg))
        links.append(f'<a href="#vehicle-{block.number}" tabindex="-1">{title}')
        return f"#{len(links) - 1}"

    ax = _axes(0.9 + len(blocks) * (0.3 if len(day.blocks) <= 20 else 0.17))
    draw_blocks(ax, day, blocks, link)
    chart = _embedded(ax, f"Blocks of vehicles {blocks[0].number} to {blocks[-1].number}")
    return Html(re.sub(r'<a xlink:href="#(\d+)"[^>]*>', lambda found: links[int(found[1])], chart))


def _described(day: Day, block: Block, leg: Leg) -> str:
    kind = f" ({block.vehicle.id})" if day.typed else ""
    lines = [f"Vehicle {block.number}{kind}: {leg.activity} {leg.id}", where(day, leg)]
    if day.timed:
        lines.append(f"{day.time(leg.start)} to {day.time(leg.end)}")
    if day.electric and block.electric:
        lines.append(
            f"{day.unit('level', 'kWh')}: {amount(leg.level_start)} to {amount(leg.level_end)}"
        )
    return "\n".join(lines)


def where(day: Day, leg: Leg) -> str:
    origin, destination = day.place(leg.origin), day.place(leg.destination)
    return origin if leg.origin == leg.destination else f"{origin} → {destination}"


def levels_chart(day: Day, blocks: Sequence[Block]) -> Html:
    """`blocks` are all those of one type."""
    ax = _axes(3.4)
    draw_levels(ax, day, blocks)
    kind = f" of type {blocks[0].vehicle.id}" if day.typed else ""
    return _embedded(ax, f"Battery level of every vehicle{kind}")


def station_chart(day: Day, station: str) -> Html:
    plugs, power = Figure(figsize=(_WIDTH, 1.9), layout="constrained").subplots(1, 2)
    draw_plugs(plugs, day, station)
    draw_power(power, day, station)
    return _embedded(plugs, f"Plugs and power in use at station {station}")


def map_chart(day: Day, details: Details) -> Html:
    width, height = (max(axis) - min(axis) for axis in zip(*located(details).values(), strict=True))
    ax = _axes(min(10, max(4, 0.8 * _WIDTH * height / (width or 1))))
    draw_map(ax, day.instance, details)
    return _embedded(ax, "Map of terminals, depots and stations")


def mini_levels(day: Day, block: Block) -> Html:
    """One vehicle's level, written directly: a figure for each of hundreds would be slow."""
    vehicle, (first, last) = block.vehicle, day.span
    if (battery := vehicle.battery) is None:
        return tag("span", "no battery", class_="mini")

    def line(element: str, kind: str, points: Sequence[tuple[float, float]]) -> Html:
        scaled = (
            f"{_MINI_WIDTH * (time - first) / (last - first):.1f},"
            f"{_MINI_HEIGHT * (1 - level / battery):.1f}"
            for time, level in points
        )
        return tag(element, class_=kind, points=" ".join(scaled))

    levels = day.levels(block)
    charges = (
        [(leg.start, 0), (leg.start, battery), (leg.end, battery), (leg.end, 0)]
        for leg in block.only(CHARGE)
    )
    return tag(
        "svg",
        line("polygon", "area", [(levels[0][0], 0), *levels, (levels[-1][0], 0)]),
        *(line("polygon", "charge", outline) for outline in charges),
        line("polyline", "reserve", [(first, vehicle.reserve), (last, vehicle.reserve)]),
        line("polyline", "level", levels),
        viewBox=f"0 0 {_MINI_WIDTH} {_MINI_HEIGHT}",
        preserveAspectRatio="none",
        class_="mini",
        role="img",
        aria_label=f"Battery level of vehicle {block.number}",
    )


def _axes(height: float) -> Axes:
    return Figure(figsize=(_WIDTH, height), layout="constrained").add_subplot()


def _embedded(ax: Axes, description: str) -> Html:
    output = io.StringIO()
    no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    # Salted ids differ between the figures of one page, but not between runs.
    with style.context({"svg.hashsalt": ascii(description)}):
        ax.figure.canvas.figure.savefig(output, format="svg", metadata=no_metadata)
    head, _, body = output.getvalue().partition("<svg")[2].partition(">")
    view = re.findall(r'viewBox="([^"]*)"', head)[0]
    body = re.sub(r'<g id="[^"]*"', "<g", body.rpartition("</svg>")[0])
    svg = tag("svg", Html(body), viewBox=view, role="img", aria_label=description)
    return tag("figure", svg, class_="scroll")
