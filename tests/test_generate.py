import hashlib
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

import evsp

kinds = st.sampled_from(["scattered", "lines"])


def alone(instance, trip):
    """A route for just this trip, from the depot where it uses least energy, and its cost."""
    index, travel = instance.place_index, instance.travel

    def drives(depot):
        home = index[depot.place]
        return [home, index[trip.destination]], [index[trip.origin], home]

    depot = min(instance.depots, key=lambda depot: travel.energy[drives(depot)].sum())
    level = instance.vehicle.battery - travel.energy[drives(depot)][0]
    stop = evsp.Stop("trip", trip.id, trip.start, trip.end, level, level - trip.energy)
    return evsp.Route(depot.id, (stop,)), instance.vehicle.cost + travel.cost[drives(depot)].sum()


@given(st.integers(0, 250), st.integers(1, 4), st.integers(0, 12), st.integers(0, 10**6), kinds)
def test_the_counts_are_exact_and_a_vehicle_per_trip_is_valid(trips, depots, stations, seed, kind):
    limits = {"plugs": 0, "buffer": 600} if seed % 2 else {}
    instance = evsp.generate(
        trips, depots=depots, stations=stations, seed=seed, kind=kind, **limits
    )
    counts = len(instance.trips), len(instance.depots), len(instance.stations)
    assert counts == (trips, depots, stations)
    singles = [alone(instance, trip) for trip in instance.trips]
    routes, cost = tuple(route for route, _ in singles), sum(cost for _, cost in singles)
    assert evsp.check(instance, evsp.Result("feasible", cost, None, None, 0, routes)) == []


@pytest.mark.parametrize(
    ("kind", "digest"), [("scattered", "e0d3bdfa55d37678"), ("lines", "43d4e1eaad272900")]
)
def test_a_seed_always_gives_the_same_file(tmp_path, kind, digest):
    instance = evsp.generate(200, seed=7, kind=kind, charging="curved")
    evsp.write(instance, tmp_path / "instance.json")
    assert hashlib.sha256((tmp_path / "instance.json").read_bytes()).hexdigest()[:16] == digest
    assert evsp.generate(200, seed=8, kind=kind).trips != instance.trips


def fleet_without_batteries(instance):
    trips, index = instance.trips, instance.place_index
    drives = np.ix_([index[t.destination] for t in trips], [index[t.origin] for t in trips])
    ready = np.array([[t.end + t.layover] for t in trips]) + instance.travel.time[drives]
    too_late = ready > [t.start for t in trips]
    return too_late[linear_sum_assignment(too_late)].sum()


@pytest.mark.parametrize(("trips", "seed"), [(100, 0), (300, 1), (1000, 2)])
def test_lines_look_like_a_real_timetable(trips, seed):
    instance = evsp.generate(trips, seed=seed, kind="lines")
    fleet = fleet_without_batteries(instance)
    assert 15 <= trips / fleet <= 40
    usable = instance.vehicle.battery - instance.vehicle.reserve
    assert sum(trip.energy for trip in instance.trips) / fleet > usable
    pairs = {(trip.origin, trip.destination) for trip in instance.trips}
    assert pairs == {(b, a) for a, b in pairs}
    per_hour = Counter(trip.start // 60 for trip in instance.trips)
    assert per_hour[7] + per_hour[8] > per_hour[20] + per_hour[21]


def test_places_stay_few():
    assert len(evsp.generate(10_000, kind="lines").places) < 50
    assert len(evsp.generate(2000).places) < 210


def test_curved_charging_tapers_and_changes_nothing_else():
    linear, curved = (evsp.generate(20, charging=charging) for charging in ("linear", "curved"))
    assert linear.stations[0].curve.points == ((0, 0), (120, 150))
    assert curved.stations[0].curve.points == ((0, 0), (96, 120), (120, 135), (168, 150))
    assert linear.trips == curved.trips


def test_plugs_buffers_and_lines_keep_the_timetable():
    plain = evsp.generate(300, kind="lines")
    limited = evsp.generate(300, kind="lines", plugs=2, buffer=3, line_change_cost=20)
    assert (limited.name, limited.line_change_cost) == (f"{plain.name}-P2x10-B3-C20", 20)
    assert limited.stations == tuple(replace(s, plugs=2, slot=10) for s in plain.stations)
    assert tuple(replace(t, buffer=0, line=None) for t in limited.trips) == plain.trips
    assert {(t.buffer, t.line) for t in limited.trips} >= {(3, "L1"), (3, "L2")}
    assert evsp.generate(5, plugs=0, slot=2.5).stations[0].slot == 2.5


@pytest.mark.parametrize(
    "bad",
    [
        {"trips": -1},
        {"trips": 2.5},
        {"trips": 10**12},
        {"depots": 0},
        {"seed": -1},
        {"kind": "x"},
        {"plugs": -1},
        {"plugs": 1.5},
        {"slot": 5},
        {"slot": 0, "plugs": 1},
        {"buffer": float("nan")},
        {"line_change_cost": 5},
    ],
)
def test_bad_arguments_are_named(bad):
    with pytest.raises(evsp.InputError, match=f"^{next(iter(bad))} must be"):
        evsp.generate(**{"trips": 5} | bad)
