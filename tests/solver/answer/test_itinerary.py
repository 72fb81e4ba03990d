"""Where and how much a route charges."""

import math

import pytest
from hypothesis import given, settings

import evsp
from evsp import Trip

from ..instances import line, small_instances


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


@settings(max_examples=60)
@given(small_instances(trips=(3, 10), stations=(1, 3)))
def test_no_charging_stop_can_be_left_out(referee, instance):
    result = evsp.solve(instance)
    for number, route in enumerate(result.routes):
        bare = [{"kind": s.kind, "id": s.id, "start": s.start, "end": s.end} for s in route.stops]
        for k in (k for k, stop in enumerate(route.stops) if stop.kind == "charge"):
            costs = []
            for kept in (bare, bare[:k] + bare[k + 1 :]):
                alone = {
                    "routes": [{"depot": route.depot, "stops": kept}],
                    "vehicles": 1,
                    "cost": 0,
                }
                cost, faults = referee.replay(as_json(instance), alone)
                costs.append(math.inf if any(f.startswith("route") for f in faults) else cost)
            assert costs[0] < costs[1] - 1e-9, f"stop {k} of route {number}"


def as_json(instance):
    travel = instance.travel
    return {
        "vehicle": vars(instance.vehicle),
        "places": instance.places,
        "travel": {
            "time": travel.time,
            "energy": travel.energy,
            "cost": [[None if cost == math.inf else cost for cost in row] for row in travel.cost],
        },
        "depots": [vars(depot) for depot in instance.depots],
        "stations": [{**vars(s), "curve": s.curve.points} for s in instance.stations],
        "trips": [{**vars(t), "from": t.origin, "to": t.destination} for t in instance.trips],
    }
