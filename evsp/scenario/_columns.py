"""Which of a table's columns a heading names, and in what unit."""

import difflib
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from evsp.scenario._text import folded


def _units(factors: Mapping[str, float]) -> dict[str, float]:
    return {unit: factor for units, factor in factors.items() for unit in units.split()}


_CLOCK = _units({"hhmm hmm hhmmss hmmss 24h local": 1})
_DEGREES = _units({"deg degrees decimaldegrees dd wgs84": 1})
# What one of each unit is in the column's own. A column that is not here holds text.
UNITS = {
    "km": _units({
        "km kms kilometre kilometres kilometer kilometers": 1,
        "m metre metres meter meters": 1e-3, "mi mile miles": 1.609344, "ft feet": 3.048e-4,
    }),
    "kwh": _units({"kwh": 1, "wh": 1e-3, "mwh": 1e3, "mj": 1 / 3.6}),
    "minutes": _units({
        "min mins minute minutes": 1, "s sec secs seconds": 1 / 60, "h hr hrs hours": 60,
    }),
    "start": _CLOCK, "end": _CLOCK, "lat": _DEGREES, "lon": _DEGREES,
}  # fmt: skip
AMOUNTS = ("km", "kwh", "minutes")  # without a unit, their other names say too little

# Without spaces or punctuation, as headings are compared.
_OTHER_NAMES = {
    "trip_id": "trip tripno tripnumber journey journeyid id",
    "from": "origin fromplace fromstop fromid fromplaceid fromstopid startplace startstop",
    "to": "destination toplace tostop toid toplaceid tostopid endplace endstop",
    "start": "starttime starts departure departuretime depart departs dep deptime",
    "end": "endtime ends arrival arrivaltime arrive arrives arr arrtime finish",
    "km": "distance dist length tripdistance triplength trip",
    "kwh": "energy energyuse energyused consumption energyconsumption tripenergy trip",
    "minutes": "time duration traveltime drivetime drivingtime runtime runningtime",
    "route": "routeid routeno routenumber routename line lineid lineno linenumber",
    "place_id": "place stop stopid id",
    "name": "placename stopname",
    "lat": "latitude stoplat",
    "lon": "longitude lng long stoplon",
}
_TOO_GENERAL = {"trip", "id", "time", "stop", "m", "s", "h"}
_LONGEST_HEADING = 100


@dataclass(frozen=True)
class Column:
    index: int
    factor: float = 1


def meaning(heading: str, known: Collection[str]) -> tuple[str, float] | None:
    """The column that a heading names, and the factor from its unit to the column's."""
    words = _words(heading)
    for column in known:
        names, units = {_plain(column), *_OTHER_NAMES[column].split()}, UNITS.get(column, {})
        whole = "".join(words)
        if whole == _plain(column) or (whole in names and column not in AMOUNTS):
            return column, 1
        name, _, remark = heading.partition("(")
        if column not in UNITS and _plain(name) in names and not is_unit(remark):
            return column, 1
        if column in AMOUNTS and whole in units and whole not in _TOO_GENERAL:
            return column, units[whole]
        for split in range(1, min(len(words), 5)):
            name, unit = "".join(words[:split]).removesuffix("in"), "".join(words[split:])
            # A heading such as "km (miles)" contradicts itself.
            agrees = name in names and (name not in units or units.get(unit) == 1)
            if unit in units and agrees and "/" not in heading:
                return column, units[unit]
    return None


def find_columns(header: Sequence[str], known: Collection[str]) -> dict[str, list[Column]]:
    """The headings that name each column. Its own name puts any others aside."""
    own: dict[str, list[Column]] = {}
    other: dict[str, list[Column]] = {}
    for index, heading in enumerate(header):
        if heading and (meant := meaning(heading, known)):
            found = own if _plain(heading) == _plain(meant[0]) else other
            found.setdefault(meant[0], []).append(Column(index, meant[1]))
    return other | own


def resembles(heading: str, column: str) -> bool:
    """Whether a heading that was not understood may have been meant for a column."""
    names = {_plain(column), *_OTHER_NAMES[column].split()}
    if column in AMOUNTS:
        names.update(UNITS[column])
    names -= _TOO_GENERAL
    whole = _plain(heading)
    return bool(
        names.intersection(_words(heading))
        or difflib.get_close_matches(whole, names, n=1, cutoff=0.8)
        or sorted(whole) == sorted(column)
        or (column in AMOUNTS and column in whole)
    )


def is_unit(cell: str) -> bool:
    """A dash counts too: in a row of units, it stands for none."""
    plain = _plain(cell)
    return not plain or any(plain in units for units in UNITS.values())


def _words(heading: str) -> list[str]:
    parted = re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", heading[:_LONGEST_HEADING])
    return re.findall(r"[^\W_]+", folded(parted))


def _plain(heading: str) -> str:
    return "".join(_words(heading))
