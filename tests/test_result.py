import math
from dataclasses import replace

import pytest

import evsp
from evsp.result import format_fleet, format_summary
from tests.samples import INSTANCE_2, RESULT

pytestmark = pytest.mark.quick


def test_the_summary_of_a_schedule():
    result = replace(
        evsp.read_result(RESULT), status="feasible", lower_bound=1011.5, stop_reason="time limit"
    )
    assert str(result).splitlines() == [
        "status          feasible",
        "cost            1,012.00",
        "vehicles        1",
        "trips           2",
        "charging stops  1",
        "lower bound     1,011.50",
        "root bound      1,011.50",
        "gap             0.049%",
        "time            0.25 s (time limit)",
        "peak plugs      1",
        "station         fast: peak 1 plug at 422; 45.0 charged",
        "plugs by time   from 422, every 2: 1 1 1 1 1 1 1 1 1 1 1 1 1",
    ]


def charging(*charges):
    stops = (evsp.Stop("charge", name, start, end, 10, 30) for name, start, end in charges)
    routes = tuple(evsp.Route("main", (stop,)) for stop in stops)
    return evsp.Result("feasible", 1, None, None, 0, routes)


def test_with_the_instance_the_summary_counts_slots_against_the_limit():
    instance = evsp.read(INSTANCE_2)
    fast, slow = instance.stations
    instance = replace(instance, stations=[replace(fast, plugs=3), slow])
    result = charging(("fast", 421, 422), ("fast", 423, 480), ("fast", 601, 602), ("slow", 9, 9))
    assert format_summary(result, instance, buses=True).splitlines()[-4:] == [
        "peak plugs      2",
        "station         fast: peak 2 of 3 plugs at 07:00; 60.0 kWh charged",
        "plugs by hour   from 07:00: 2 0 0 1",
        "idle stations   slow",
    ]
    assert "fast: peak 1 plug at 421" in str(result)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
def test_the_stations_rows_stay_short_in_any_units(unit):
    result = charging(("a\nb", 0, 300 * unit), ("c", 200 * unit, 1400 * unit), ("d", 0, math.nan))
    *_, total, first, _, _, last = str(result).splitlines()
    assert total == "peak plugs      2"
    assert first.startswith("station         'a\\nb': peak 1 plug")
    assert last.endswith(": 0 0 0" + " 1" * 21)


def test_the_least_fleet_adds_a_row_and_changes_no_other():
    result = evsp.read_result(RESULT)
    rows = str(result).splitlines()
    rows.insert(5, "fleet           1 vehicle; no schedule has fewer")
    assert str(replace(result, least_vehicles=1)).splitlines() == rows
    unknown = evsp.Result("unknown", None, None, None, 1, (), least_vehicles=70)
    assert "fleet   at least 70 vehicles" in str(unknown).splitlines()


@pytest.mark.parametrize(
    ("cost", "vehicles", "least", "words"),
    [
        (9, 75, 75, "75 buses; no schedule has fewer"),
        (9, 1072, 1070, "1,072 buses; no schedule has fewer than 1,070"),
        (9, 1, None, "1 bus"),
        (9, 2, 0, "2 buses"),
        (0, 0, 0, "0 buses"),
        (None, 0, 70, "at least 70 buses"),
        (None, 0, 0, ""),
        (None, 0, None, ""),
    ],
)
def test_the_fleet_in_words(cost, vehicles, least, words):
    assert format_fleet(evsp.Progress(0, "root", cost, vehicles, None, least), buses=True) == words


def test_the_summary_explains_infeasibility():
    result = evsp.Result("infeasible", None, None, None, 1, (), explanation="Trip t is too long.")
    assert str(result) == "status  infeasible\ntime    1.00 s\nTrip t is too long."


@pytest.mark.parametrize(
    ("cost", "bound", "gap"),
    [(200, 150, 0.25), (0, 0, 0), (1, 1 + 1e-12, 0), (None, 1, None), (1, None, None)],
)
def test_the_gap_is_a_share_of_the_cost(cost, bound, gap):
    assert evsp.Result("feasible", cost, bound, None, 0, ()).gap == gap
