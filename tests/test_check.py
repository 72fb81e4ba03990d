import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evsp
from tests.samples import ABSENT, INSTANCE, MDVSP, RESULT, edited, saved

pytestmark = pytest.mark.quick

CHARGE = "routes.0.stops.1"
ROUTE = edited(RESULT, {})["routes"][0]


def faults(folder, instance_changes, result_changes):
    instance = evsp.read(saved(folder, INSTANCE, instance_changes))
    return evsp.check(instance, evsp.read_result(saved(folder, RESULT, result_changes)))


def test_a_valid_result_has_no_faults(tmp_path):
    assert faults(tmp_path, {}, {}) == []


def test_limits_may_be_met_exactly(tmp_path):
    tight = {
        "depots.0.opens": 350,
        "depots.0.closes": 522,
        "trips.0.layover": 30,
        "vehicle.reserve": 13.5,
    }
    assert faults(tmp_path, tight, {}) == []


@pytest.mark.parametrize(
    ("where", "value", "fault"),
    [
        ("depots.0.opens", 351, "route 1, trip out: arrives at 361, after its start at 360"),
        ("depots.0.closes", 521, "route 1, depot main: back at 522, after it closes at 521"),
        ("depots.0.vehicles", 0, "depot main sends 1 vehicles, over its limit of 0"),
        ("trips.0.layover", 31, "trip back: the layover lasts until 451"),
        ("vehicle.reserve", 14, "depot main: the level on arrival is 13.5, under the reserve"),
        ("stations.0.setup_time", 3, "charge fast: starts at 422, but is not ready until 423"),
        ("travel.cost.1.0", None, "the drive from square to yard is forbidden"),
    ],
)
def test_each_rule_of_the_model_is_enforced(tmp_path, where, value, fault):
    (found,) = faults(tmp_path, {where: value}, {})
    assert fault in found


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({f"{CHARGE}.end": 451}, "trip back: arrives at 451"),
        ({f"{CHARGE}.end": 421}, "ends at 421, before it starts at 422"),
        ({f"{CHARGE}.level_end": 90}, "level_end says 90, but is 85"),
        ({CHARGE: ABSENT}, "trip back: the level at its end is -25.5"),
        ({f"{CHARGE}.id": "x"}, "charge x: there is no such station"),
        ({"routes.0.stops.0.id": "x"}, "trip x: there is no such trip"),
        ({"routes.0.depot": "x"}, "route 1: there is no depot 'x'"),
        ({"routes.0.stops.0.end": 419}, "end says 419, but the timetable says 420"),
        ({"routes.0.stops.2": ABSENT}, "trip back is not served"),
        ({"routes": [ROUTE, ROUTE]}, "trip out is served 2 times"),
        ({"routes": [ROUTE, {"depot": "main", "stops": []}]}, "route 2: it serves no trip"),
        ({"cost": 1011}, "cost says 1011, but is 1012"),
        ({"vehicles": 2}, "vehicles says 2, but there are 1 routes"),
        ({"lower_bound": 1012.001}, "lower_bound 1012.001 is above the cost"),
        ({"least_vehicles": 2}, "least_vehicles 2 is above the schedule's own 1"),
        ({"root_bound": 1013}, "root_bound 1013 is above the cost"),
        ({"lower_bound": 1011.999}, "status is optimal, but lower_bound 1011.999 is below"),
        ({"lower_bound": None}, "status is optimal, but there is no lower_bound"),
        ({"status": "infeasible"}, "status is infeasible, but there is a cost or a route"),
        ({"cost": None}, "status is optimal, but there is no cost"),
    ],
)
def test_each_false_statement_is_found(tmp_path, changes, fault):
    assert fault in "\n".join(faults(tmp_path, {}, changes))


@pytest.mark.parametrize("field", ["start", "end", "level_start", "level_end"])
@pytest.mark.parametrize("index", [0, 1])
def test_a_nan_is_a_fault(field, index):
    result = evsp.read_result(RESULT)
    stops = list(result.routes[0].stops)
    stops[index] = replace(stops[index], **{field: math.nan})
    broken = replace(result, routes=(evsp.Route("main", tuple(stops)),))
    assert evsp.check(evsp.read(INSTANCE), broken)


def test_only_a_smaller_schedule_that_works_refutes_the_least_fleet(tmp_path):
    assert faults(tmp_path, {}, {"least_vehicles": 1}) == []
    no_schedule = {"status": "unknown", "cost": None, "vehicles": 0, "routes": []}
    assert faults(tmp_path, {}, no_schedule | {"least_vehicles": 2}) == []
    broken = {CHARGE: ABSENT}
    assert faults(tmp_path, {}, broken | {"least_vehicles": 2}) == faults(tmp_path, {}, broken)


def test_results_without_a_schedule():
    instance = evsp.read(INSTANCE)
    for status in ("unknown", "infeasible"):
        assert evsp.check(instance, evsp.Result(status, None, None, None, 0, ())) == []
    empty = evsp.Result("optimal", 0, 0, 0, 0, ())
    assert evsp.check(replace(instance, trips=()), empty) == []
    assert evsp.check(instance, empty) == ["trip out is not served", "trip back is not served"]


@pytest.mark.parametrize(
    ("curve", "valid"),
    [
        ([[0, 0], [20, 40], [40, 80], [70, 110]], True),  # other points, the same charging
        ([[0, 0], [200, 100]], False),
    ],
)
def test_stations_in_a_row_share_a_curve_and_need_not_charge(tmp_path, curve, valid):
    passing = {**ROUTE["stops"][1], "id": "slow", "start": 420, "end": 420, "level_end": 40}
    stops = [ROUTE["stops"][0], passing, *ROUTE["stops"][1:]]
    station = {"stations.1.place": "pier", "stations.1.curve": curve}
    expected = ["route 1, charge fast: it directly follows station slow, which has another curve"]
    assert faults(tmp_path, station, {"routes.0.stops": stops}) == ([] if valid else expected)


def test_charging_stops_at_the_battery_or_the_end_of_the_curve(tmp_path):
    levels = {f"{CHARGE}.level_end": 100, "routes.0.stops.2.level_start": 100}
    levels["routes.0.stops.2.level_end"] = 34.5
    assert faults(tmp_path, {"stations.0.curve": [[0, 0], [40, 400]]}, levels) == []
    assert faults(tmp_path, {"stations.0.curve": [[0, 0], [10, 85]]}, {}) == []


def test_simultaneous_trips_follow_one_another_in_listed_order_only():
    instance = evsp.read(MDVSP)
    stops = tuple(evsp.Stop("trip", name, 0, 0, 1, 1) for name in ("T2", "T3", "T1"))
    result = evsp.Result("feasible", 520 + 4 + 2 + 500, None, None, 0, (evsp.Route("D1", stops),))
    assert evsp.check(instance, result) == []
    relisted = replace(instance, trips=sorted(instance.trips, key=lambda trip: trip.id))
    assert evsp.check(relisted, result) == [
        "route 1, trip T1: it follows T3 at the same instant, but is listed before it"
    ]


@pytest.mark.parametrize("unit", [1e-3, 1, 1e3])
@pytest.mark.parametrize("strained", ["time", "energy", "cost"])
@pytest.mark.parametrize(("error", "valid"), [(1e-10, True), (1e-6, False)])
def test_tolerances_follow_the_units(unit, strained, error, valid):
    """One trip uses the whole battery and the depot's whole day, and a drive adds an error."""
    drives = {name: np.zeros((2, 2)) for name in ("time", "energy", "cost")}
    size = 100 * unit
    drives[strained][1, 0] = error * size
    instance = evsp.Instance(
        vehicle=evsp.Vehicle(size, size),
        places=["a", "b"],
        travel=drives,
        depots=[evsp.Depot("d", "a", 0, size)],
        trips=[evsp.Trip("t", "a", "b", 0, size, size)],
    )
    route = evsp.Route("d", (evsp.Stop("trip", "t", 0, size, size, 0),))
    assert (
        evsp.check(instance, evsp.Result("optimal", size, size, None, 0, (route,))) == []
    ) == valid


NUMBERS = {
    "vehicle.reserve": 13.5,
    "vehicle.battery": 100,
    "depots.0.opens": 350,
    "depots.0.closes": 522,
    "stations.0.setup_time": 2,
    "stations.0.curve.1.0": 40,
    "trips.0.layover": 30,
    "trips.1.energy": 65.5,
    "travel.time.2.2": 0,
    "travel.energy.0.1": 5,
    "travel.cost.0.1": 4,
}
nudges = st.sampled_from([-2, -2e-3, -2e-5, 2e-5, 2e-3, 2])


@settings(max_examples=200)
@given(st.dictionaries(st.sampled_from(sorted(NUMBERS)), nudges, max_size=2))
def test_it_is_at_least_as_strict_as_the_referee(referee, tmp_path_factory, nudged):
    changes = {where: abs(NUMBERS[where] + nudge) for where, nudge in nudged.items()}
    _, theirs = referee.replay(edited(INSTANCE, changes), edited(RESULT, {}))
    ours = faults(tmp_path_factory.getbasetemp(), changes, {})
    if all(abs(nudge) == 2 for nudge in nudged.values()):
        assert bool(ours) == bool(theirs)
    assert ours or not theirs
