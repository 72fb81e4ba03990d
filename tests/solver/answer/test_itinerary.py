"""Where and how much a route charges."""

import math
from dataclasses import replace
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evsp
from evsp import Curve, Depot, Station, Trip, Vehicle

from ..instances import line, small_instances
from ..type_instances import with_types


def stops(result):
    return [[stop.id for stop in route.stops] for route in result.routes]


def test_a_far_trip_is_reached_through_a_sequence_of_stations():
    instance = line([Trip("far", "d", "d", 1000, 1010, 5)], stations="bcd", spacing=80)
    result = evsp.solve(instance)
    assert (result.status, result.cost) == ("optimal", 1000 + 6 * 80)
    assert stops(result) in ([[*"bc", "far", *"dcb"]], [[*"bcd", "far", *"cb"]])
    # At b the vehicle has 20 and charges just the 60 more that the next leg needs.
    first = result.routes[0].stops[0]
    assert (first.level_start, first.level_end, first.end - first.start) == pytest.approx(
        (20, 80, 30)
    )


def test_a_free_station_is_used_only_when_needed():
    trips = [Trip(f"t{k}", "a", "a", 100 * k, 100 * k + 10, 30) for k in range(1, 5)]
    assert stops(evsp.solve(line(trips[:3], stations="a"))) == [["t1", "t2", "t3"]]
    assert stops(evsp.solve(line(trips, stations="a")))[0].count("a") == 1


@pytest.mark.parametrize("limit", [{}, {"plugs": 1, "slot": 10}])
@pytest.mark.parametrize("opens", [None, 50])
def test_part_charged_buses_top_up_before_they_leave(opens, limit):
    trips = [Trip(name, "a", "a", 100, 110, 60) for name in "xy"]
    instance = replace(
        line(trips, depots=[Depot("home", "a", opens)]),
        vehicle=Vehicle(1000, 100, reserve=10, start_level=30),
        stations=[Station("a", "a", Curve.linear(2, 100), **limit)],
    )
    result = evsp.solve(instance)
    assert stops(result) == [["a", "x"], ["a", "y"]]
    charges = sorted((route.stops[0] for route in result.routes), key=lambda stop: stop.start)
    assert [(s.start, s.end, s.level_start, s.level_end) for s in charges] == pytest.approx(
        [(60, 80, 30, 70), (80, 100, 30, 70)]
    )


def test_each_route_has_the_levels_and_the_cost_of_its_type():
    trips = [Trip(name, "b", "b", 100, 110, 20, vehicles=[name]) for name in ("diesel", "light")]
    types = [
        Vehicle(700, None, id="diesel", energy_factor=3, energy_cost=2),
        Vehicle(900, 50, id="light", energy_factor=0.5, energy_cost=1, start_level=40),
    ]
    instance = line([])
    result = evsp.solve(replace(instance, vehicles=types, trips=trips))
    levels = {r.vehicle: [(s.level_start, s.level_end) for s in r.stops] for r in result.routes}
    assert levels == {"diesel": [(None, None)], "light": [(35, 25)]}
    assert result.cost == (700 + 20 + 2 * 3 * 40) + (900 + 20 + 0.5 * 40)


@settings(max_examples=60)
@given(small_instances(trips=(3, 10), stations=(1, 3)), st.none() | st.integers(0, 10**6))
def test_no_charging_stop_can_be_left_out(referee, instance, types):
    if types is not None:
        instance = with_types(instance, Random(types))
    result = evsp.solve(instance)
    for number, route in enumerate(result.routes):
        bare = [{"kind": s.kind, "id": s.id, "start": s.start, "end": s.end} for s in route.stops]
        for k in (k for k, stop in enumerate(route.stops) if stop.kind == "charge"):
            costs = []
            for kept in (bare, bare[:k] + bare[k + 1 :]):
                alone = {
                    "routes": [{"depot": route.depot, "vehicle": route.vehicle, "stops": kept}],
                    "vehicles": 1,
                    "cost": 0,
                }
                cost, faults = referee.replay(as_json(instance), alone)
                costs.append(math.inf if any(f.startswith("route") for f in faults) else cost)
            assert costs[0] < costs[1] - 1e-9, f"stop {k} of route {number}"


def as_json(instance):
    def station(item):
        own = {name: curve and curve.points for name, curve in (item.curves or {}).items()}
        return {**vars(item), "curve": item.curve.points, "curves": own}

    travel = instance.travel
    return {
        "vehicles": [vars(vehicle) for vehicle in instance.vehicles],
        "places": instance.places,
        "travel": {
            "time": travel.time,
            "energy": travel.energy,
            "cost": [[None if cost == math.inf else cost for cost in row] for row in travel.cost],
        },
        "depots": [vars(depot) for depot in instance.depots],
        "stations": [station(item) for item in instance.stations],
        "trips": [{**vars(t), "from": t.origin, "to": t.destination} for t in instance.trips],
    }
