"""`check` on plugs, buffers, line changes and stop costs."""

import json
import math
from dataclasses import replace
from itertools import pairwise
from random import Random

import numpy as np
import pytest

import evsp
from tests.samples import INSTANCE, RESULT, saved

ALONE = "must be the only stop of its connection"


def sharing(days, plugs=1, unit=1.0):
    """A vehicle for each list of (station, start, end) after a trip; only `s` is limited."""
    curve = evsp.Curve.linear(1 / unit, 100)
    instance = evsp.Instance(
        vehicle=evsp.Vehicle(1, 100),
        places=["p"],
        travel=dict.fromkeys(("time", "energy", "cost"), np.zeros((1, 1))),
        depots=[evsp.Depot("d", "p")],
        stations=[
            evsp.Station("s", "p", curve, 2 * unit, plugs=plugs, slot=10 * unit),
            evsp.Station("free", "p", curve),
        ],
        trips=[evsp.Trip(str(n), "p", "p", -200 * unit, -100 * unit, 0) for n in range(len(days))],
    )
    routes = []
    for trip, day in zip(instance.trips, days, strict=True):
        stops = [evsp.Stop("trip", trip.id, trip.start, trip.end, 100, 100)]
        stops += [evsp.Stop("charge", name, a * unit, b * unit, 100, 100) for name, a, b in day]
        routes.append(evsp.Route("d", tuple(stops)))
    return evsp.check(instance, evsp.Result("feasible", len(days), None, None, 0, tuple(routes)))


@pytest.mark.parametrize("unit", [1e-4, 1 / 60, 1, 60, 6e4])
@pytest.mark.parametrize(
    ("first", "second", "valid"),
    [
        ((400, 410), (410, 420), True),  # the second sets up while the first charges
        ((400, 410 + 1e-9), (410 - 1e-9, 420), True),
        ((400, 410.001), (415, 420), False),
        ((400, 402), (408, 410), False),
        ((400, 410), (405, 405), True),
        ((-20, -10), (-10, 0), True),
        ((-20, -9), (-5, 0), False),
        ((400, 1e290), (500, 501), False),
    ],
)
def test_a_charge_holds_each_slot_that_it_overlaps(first, second, valid, unit):
    assert (sharing([[("s", *first)], [("s", *second)]], unit=unit) == []) == valid


def test_a_fault_names_the_station_and_the_slots():
    days = [[("s", 400, 440)], [("s", 400, 440)], [("s", 415, 425)]]
    assert sharing(days, plugs=3) == []
    assert sharing(days, plugs=2) == [
        "station s has 3 vehicles plugged in during the slots from 410 to 430, over its limit of 2"
    ]


def test_without_plugs_a_vehicle_may_only_pass():
    assert sharing([[("s", 405, 405)]], plugs=0) == []
    assert "1 vehicle plugged in" in sharing([[("s", 405, 406)]], plugs=0)[0]


@pytest.mark.parametrize("plugs", [0, 5])
@pytest.mark.parametrize("names", [("s", "free"), ("free", "s"), ("s", "s")])
def test_a_limited_station_is_visited_alone(names, plugs):
    day = [(name, time, time) for name, time in zip(names, (400, 410), strict=True)]
    (fault,) = sharing([day], plugs=plugs)
    assert ALONE in fault
    assert sharing([day], plugs=None) == []


@pytest.mark.parametrize("end", [math.nan, math.inf])
def test_a_charge_without_an_end_is_a_fault(end):
    assert "must be finite" in sharing([[("s", 400, end)]])[0]


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"trips.0.buffer": 1}, "charge fast: starts at 422, but is not ready until 423"),
        ({"trips.0.buffer": 2, "stations.0.setup_time": 0, "trips.0.layover": 28}, None),
        ({"trips.0.buffer": 2, "stations.0.setup_time": 0, "trips.0.layover": 29}, "until 451"),
        ({"trips.1.buffer": 178}, None),
        ({"trips.1.buffer": 179}, "back at 701, after it closes at 700"),
        ({"stations.0.cost": 2}, "cost says 1012, but is 1014"),
        ({"stations.1.cost": 2}, None),
        ({"line_change_cost": 7, "trips.0.line": "A", "trips.1.line": "B"}, "but is 1019"),
        ({"line_change_cost": 7, "trips.0.line": "A", "trips.1.line": "A"}, None),
        ({"line_change_cost": 7, "trips.0.line": "A"}, None),
    ],
)
def test_buffers_and_costs(tmp_path, changes, fault):
    found = evsp.check(evsp.read(saved(tmp_path, INSTANCE, changes)), evsp.read_result(RESULT))
    assert fault in found[0] if fault else found == []


def random_day(random):
    """A schedule whose times lie on, near or over its limits; its levels are always right."""
    pick = random.choice

    def near(time):
        return time + (pick([-1, -2e-5, -5e-6, 5e-6, 2e-5, 1]) if random.random() < 0.2 else 0)

    curve = evsp.Curve.linear(1, 100)
    stations = [
        evsp.Station(f"s{n}", "p", curve, pick([0, 2]), plugs, pick([2.5, 5]), pick([0, 3]))
        for n, plugs in enumerate([pick([0, 1, 1, 2]), pick([None, None, 1])])
    ]
    trips, routes = [], []
    for _ in range(3):
        stops = []
        for start in (360, 420, 480):
            rest = {"layover": pick([0, 25]), "buffer": pick([0, 3]), "line": pick([None, *"AB"])}
            if random.random() < 0.02:
                rest["buffer"] = pick([5, 6, 12])
            trips.append(evsp.Trip(str(len(trips)), "p", "p", start, start + 30, 0, **rest))
            stops.append(evsp.Stop("trip", trips[-1].id, start, start + 30, 100, 100))
            count = pick([0] * 20 + [1] * 20 + [2])
            times = sorted(random.choices(range(start + 35, start + 61, 5), k=count + 1))
            for first, last in pairwise(times):
                span = near(first), near(last)
                stops.append(evsp.Stop("charge", pick(stations).id, *span, 100, 100))
        routes.append(evsp.Route("d", tuple(stops)))
    instance = evsp.Instance(
        vehicle=evsp.Vehicle(100, 100),
        places=["p"],
        travel=dict.fromkeys(("time", "energy", "cost"), np.zeros((1, 1))),
        depots=[evsp.Depot("d", "p", closes=pick([540] * 9 + [512]))],
        stations=stations,
        trips=trips,
        line_change_cost=7,
    )
    return instance, evsp.Result("feasible", 0, None, None, 0, tuple(routes))


def test_it_agrees_with_the_referee(referee, tmp_path):
    seen = []
    for seed in range(300):
        instance, result = random_day(Random(seed))
        evsp.write(instance, tmp_path / f"{seed}.json")
        routes = [{"depot": "d", "stops": list(map(vars, r.stops))} for r in result.routes]
        cost, theirs = referee.replay(
            json.loads((tmp_path / f"{seed}.json").read_text()),
            {"routes": routes, "vehicles": len(routes), "cost": None},
        )
        theirs = [fault for fault in theirs if not fault.startswith("cost says")]
        ours = evsp.check(instance, replace(result, cost=cost))
        assert bool(ours) == bool(theirs), seed
        for our_words, their_words in (("plugged in", "plugged in"), (ALONE, "visited alone")):
            assert (our_words in str(ours)) == (their_words in str(theirs)), seed
        seen.append(bool(ours))
    assert 0.1 < np.mean(seen) < 0.9
