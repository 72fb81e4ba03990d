"""Why there is no schedule."""

from dataclasses import replace

import pytest

import evsp
from evsp import Curve, Depot, Station, Trip, Vehicle

from ..instances import line
from ..plug_instances import at_one_stop, unlimited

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


def two_by_two(plugs, vehicles):
    """Two vehicles serve all four trips, if both charge for the whole break."""
    station = Station("s", "a", Curve.linear(1, 100), plugs=plugs, slot=5)
    return at_one_stop([(0, 10, 60), (30, 40, 60)] * 2, [station], vehicles)


def explanation_of(instance):
    result = evsp.solve(instance)
    assert result.status == "infeasible"
    return result.explanation


@pytest.mark.parametrize(("plugs", "words"), [(0, "s (0 plugs)"), (1, "s (1 plug)")])
def test_too_few_plugs_for_the_vehicles_allowed_are_named(plugs, words):
    assert evsp.solve(two_by_two(plugs=2, vehicles=2)).status == "optimal"
    explanation = explanation_of(two_by_two(plugs, vehicles=2))
    assert explanation.startswith("There are too few plugs")
    assert words in explanation


def far_trip(plugs):
    """It takes a charge on the way out or home."""
    instance = line([Trip("far", "d", "d", 500, 510, 50)], stations="c")
    return replace(instance, stations=[replace(instance.stations[0], plugs=plugs, slot=10)])


def test_a_trip_that_needs_a_station_without_plugs_is_named_with_it():
    assert evsp.solve(far_trip(1)).status == "optimal"
    explanation = explanation_of(far_trip(0))
    assert "too few plugs" in explanation
    assert "trip far" in explanation


def test_a_station_is_named_with_all_its_plugs():
    instance = two_by_two(plugs=1, vehicles=2)
    slow = Station("slow", "a", Curve.linear(0.01, 100), plugs=50, slot=5)
    explanation = explanation_of(replace(instance, stations=[*instance.stations, slow]))
    assert "s (1 plug), slow (50 plugs)" in explanation


@pytest.mark.parametrize(
    ("instance", "words"),
    [
        (two_by_two(plugs=1, vehicles=1), "the timetable needs 2 vehicles at once"),
        (replace(far_trip(1), vehicle=Vehicle(1000, 40)), "more energy is needed than"),
    ],
)
def test_plugs_are_not_blamed_where_more_would_not_help(instance, words):
    explanation = explanation_of(instance)
    assert words in explanation
    assert "plug" not in explanation


def test_a_way_through_two_stations_is_not_blamed_on_the_number_of_plugs():
    instance = line([Trip("far", "d", "d", 500, 510, 0)], stations="bcd", spacing=60)
    limited = [replace(station, plugs=9, slot=10) for station in instance.stations]
    instance = replace(instance, stations=limited)
    assert evsp.solve(unlimited(instance)).status == "optimal"
    explanation = explanation_of(instance)
    assert "only stop" in explanation
    assert "too few" not in explanation


def mixed(trips, *, depots=None, small=None, large=None):
    """Two types, of which only the large one can serve a trip of more than 50."""
    types = [
        Vehicle(1000, 50, id="small", **small or {}),
        Vehicle(2000, 100, id="large", **large or {}),
    ]
    return replace(line([], depots=depots), vehicles=types, trips=trips)


def abreast(*energies, allowed=None):
    return [
        Trip(f"t{k}", "a", "a", 0, 9, used, vehicles=allowed) for k, used in enumerate(energies)
    ]


@pytest.mark.parametrize(
    ("instance", "cause"),
    [
        (mixed(abreast(1, allowed=[])), "no vehicle type is allowed"),
        (mixed(abreast(60), large={"depots": []}), "more energy is needed than each allowed"),
        (mixed(abreast(1, allowed=["large"]), large={"depots": []}), "no allowed vehicle type has"),
        (mixed(abreast(60, allowed=["small"])), "more energy is needed than each allowed"),
        (mixed(abreast(60), large={"energy_factor": 2}), "more energy is needed than each allowed"),
        (mixed(abreast(60), large={"start_level": 59}), "each allowed type's battery runs out"),
        (mixed(abreast(60), large={"count": 0}), "only vehicle types with a count of 0"),
    ],
)
def test_a_trip_that_no_allowed_type_can_serve_is_named(instance, cause):
    assert explanation_of(instance).startswith(f"No vehicle can serve trip t0: {cause}")


@pytest.mark.parametrize(
    ("instance", "explanation"),
    [
        (
            replace(line(abreast(1, 1)), vehicle=Vehicle(1000, 100, count=1)),
            "The vehicle's count of 1 is too small: the timetable needs 2 vehicles at once.",
        ),
        (
            mixed(abreast(60, 60), large={"count": 1}),
            "The count is too small for large (1): a schedule exists only with more.",
        ),
        (
            mixed(abreast(1, 1, 1), small={"count": 1}, large={"count": 1}),
            "The count is too small for small (1), large (1): the types' counts total 2, but the "
            "timetable needs 3 vehicles at once. More of small or of large would do.",
        ),
        (
            mixed(abreast(60, 60), small={"count": 5}, large={"count": 1}),
            "The count is too small for small (5), large (1): a schedule exists only with more. "
            "More of large would do.",
        ),
    ],
)
def test_a_count_that_is_too_small_is_named(instance, explanation):
    assert explanation_of(instance) == explanation


def test_counts_are_not_blamed_for_a_small_depot():
    instance = mixed(abreast(1, 1), depots=[Depot("home", "a", vehicles=1)], large={"count": 1})
    explanation = explanation_of(instance)
    assert explanation.startswith("The depot limits are too small")
    assert "count" not in explanation


def test_a_count_and_a_depot_that_are_both_too_small_are_both_named():
    instance = mixed(abreast(60, 60), depots=[Depot("home", "a", vehicles=1)], large={"count": 1})
    assert explanation_of(instance).startswith("The depot limits and the counts are both too small")
