"""Plugs, buffers, and the costs of stops and route changes: from the scenario to the blocks."""

import re

import pytest

import evsp
from evsp.scenario import read_scenario

from .samples import FEED, edit, feed_scenario

STATION, TIMETABLE = "power_kw = 60", "layover_min = 3"


def town_with(town, anchor, keys):
    edit(town / "scenario.toml", anchor, f"{anchor}\n{keys}")
    return read_scenario(town / "scenario.toml")


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("plugs = 2", (2, 1, 0)),
        ("plugs = 0\nslot_min = 2.5\ncost_per_stop = 4", (0, 2.5, 4)),
        ("plugs = 3.0", (3, 1, 0)),
    ],
)
def test_a_stations_keys(town, keys, expected):
    scenario = town_with(town, STATION, keys)
    stations = [(s.plugs, s.slot, s.cost) for s in scenario.instance.stations]
    assert (stations, scenario.warnings) == ([expected, (None, None, 0)], ())


def test_trips_have_lines_only_where_a_change_costs_something(town):
    plain = read_scenario(town / "scenario.toml").instance
    assert {(trip.buffer, trip.line) for trip in plain.trips} == {(0, None)}
    assert town_with(town, TIMETABLE, "buffer_min = 0\nroute_change_cost = 0").instance == plain
    edit(town / "scenario.toml", "0\nroute_change_cost = 0", "4\nroute_change_cost = 20")
    instance = evsp.read(town / "scenario.toml")
    assert instance.line_change_cost == 20
    assert all((t.buffer, t.layover, t.line) == (4, 3, t.id[0]) for t in instance.trips)


def test_two_routes_of_one_name_are_two_lines(tmp_path):
    changes = {"routes.txt": FEED["routes.txt"].replace("r2,2", "r2,1")}
    path = feed_scenario(tmp_path, changes, "date = 2025-03-03\nroute_change_cost = 5")
    assert [trip.line for trip in evsp.read(path).trips] == ["r1", "r2", "r1"]


@pytest.mark.parametrize(
    ("anchor", "keys", "message"),
    [
        (STATION, "plugs = -1", "[[stations]] number 1: plugs must be from 0"),
        (STATION, "plugs = 1.5", "[[stations]] number 1: plugs must be a whole number, not 1.5"),
        (STATION, "plugs = true", "plugs must be a whole number"),
        (STATION, "plugs = 1\nslot_min = 0", "[[stations]] number 1: slot_min must be above 0"),
        (STATION, "slot = 5", "did you mean 'slot_min'?"),
        (STATION, "cost_per_stop = nan", "cost_per_stop must be from 0"),
        (TIMETABLE, "buffer_min = -5", "[timetable]: buffer_min must be from 0"),
        (TIMETABLE, 'route_change_cost = "20"', "[timetable]: route_change_cost must be a number"),
    ],
)
def test_a_bad_value_names_the_file_table_and_key(town, anchor, keys, message):
    with pytest.raises(evsp.InputError, match=rf"scenario\.toml, .*{re.escape(message)}"):
        town_with(town, anchor, keys)


def test_a_slot_without_plugs_is_ignored_with_a_warning(town):
    plain = evsp.read(town / "scenario.toml")
    with pytest.warns(evsp.InputWarning, match="number 1: slot_min is ignored without plugs"):
        assert town_with(town, STATION, "slot_min = 5").instance == plain


def test_a_cost_of_route_changes_needs_routes(town):
    edit(town / "trips.csv", "A-01,A", "A-01,")
    with pytest.warns(evsp.InputWarning, match="route_change_cost .* 1 trip .* route: 'A-01'"):
        assert town_with(town, TIMETABLE, "route_change_cost = 20").instance.trips[0].line is None
    edit(town / "trips.csv", "trip_id,route", "trip_id,colour")
    with pytest.raises(evsp.InputError, match=r"\[timetable\]: route_change_cost .* no trip has"):
        evsp.read(town / "scenario.toml")
