"""Why there is no schedule."""

import pytest

import evsp
from evsp import Depot, Trip

from ..instances import line

pytestmark = pytest.mark.quick


@pytest.mark.parametrize(
    ("instance", "words"),
    [
        (line([Trip("big", "a", "a", 0, 9, 101)]), "trip big: more energy is needed than"),
        (line([Trip("far", "d", "d", 99, 100, 50)]), "trip far: the battery runs out"),
        (
            line([Trip("early", "d", "d", 10, 20, 1)], depots=[Depot("home", "a", opens=0)]),
            "trip early: depot hours",
        ),
        (
            line(
                [Trip("t", "d", "d", 99, 100, 50)],
                depots=[Depot("x", "a"), Depot("y", "d", vehicles=0)],
            ),
            "trip t: only depots with no vehicles",
        ),
        (
            line([Trip(n, "a", "a", 0, 9, 1) for n in "xy"], depots=[Depot("h", "a", vehicles=1)]),
            "they total 1, but the timetable needs 2 vehicles at once",
        ),
    ],
)
def test_infeasibility_is_explained(instance, words):
    result = evsp.solve(instance)
    assert (result.status, result.lower_bound) == ("infeasible", None)
    assert words in result.explanation


@pytest.mark.parametrize("vehicles", [None, 5])
def test_two_trips_that_need_the_same_feeder_are_not_blamed_on_the_limits(vehicles):
    trips = [Trip("feeder", "a", "d", 0, 9, 1), *(Trip(n, "d", "a", 20, 29, 1) for n in "xy")]
    instance = line(trips, depots=[Depot("home", "a", opens=0, vehicles=vehicles)])
    result = evsp.solve(instance)
    assert result.status == "infeasible"
    assert "no set of routes serves every trip exactly once" in result.explanation


def test_running_out_of_time_is_unknown_even_where_there_is_no_schedule():
    result = evsp.solve(line([Trip("big", "a", "a", 0, 9, 101)]), time_limit=0)
    assert (result.status, result.stop_reason, result.cost) == ("unknown", "time limit", None)
