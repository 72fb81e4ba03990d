from dataclasses import replace

import pytest

import evsp
from evsp.result import format_fleet
from tests.samples import RESULT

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
    ]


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
