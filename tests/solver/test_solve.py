"""What `solve` promises beside the optimum: stops, explanations, limits, repeatability."""

import math
import os
import signal
import subprocess
import sys
from dataclasses import fields, replace
from itertools import product
from pathlib import Path

import pytest
from hypothesis import given, settings

import evsp
from evsp import Curve, Depot, Instance, Station, Travel, Trip, Vehicle

from .instances import small_instances


def line(trips, stations=(), depots=None, battery=100, spacing=10):
    """Places a, b, c, d in a row, `spacing` apart in time, energy and cost."""
    distance = [[spacing * abs(i - j) for j in range(4)] for i in range(4)]
    return Instance(
        vehicle=Vehicle(1000, battery),
        places=list("abcd"),
        travel=Travel(distance, distance, distance),
        depots=depots or [Depot("home", "a")],
        stations=[Station(place, place, Curve.linear(2, battery)) for place in stations],
        trips=trips,
    )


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


@pytest.mark.parametrize("phase", ["graph", "root", "dive", "improve"])
def test_ctrl_c_keeps_the_best_schedule_and_bound(phase):
    def interrupt(progress):
        if progress.phase == phase:
            signal.raise_signal(signal.SIGINT)

    instance = evsp.generate(170, depots=4, stations=4)
    result = evsp.solve(instance, progress=interrupt, threads=2, time_limit=600)
    assert (result.status, result.stop_reason) == ("feasible", "interrupted")
    assert 0 < result.lower_bound < result.cost
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize("trouble", [ArithmeticError("CLP stopped"), MemoryError()])
def test_a_failure_in_the_search_keeps_the_best_schedule(monkeypatch, trouble, tmp_path):
    def fail(_):
        raise trouble

    monkeypatch.setattr("evsp.solver.master.Master.solve", fail)
    result = evsp.solve(evsp.generate(60, depots=3))
    assert (result.status, result.stop_reason) == ("feasible", "failed")
    assert result.explanation.startswith("The search stopped early")
    result.write(tmp_path / "result.json")
    assert evsp.read_result(tmp_path / "result.json").stop_reason == "failed"


def test_the_gap_stops_the_search():
    result = evsp.solve(evsp.generate(170, depots=4, stations=4), gap=0.01, time_limit=600)
    assert (result.status, result.stop_reason) == ("feasible", "finished")
    assert 0 < result.gap <= 0.01


def test_the_history_only_improves_and_the_counters_count():
    result = evsp.solve(evsp.generate(60, depots=3, seed=1))
    counts = result.statistics
    history = [entry for entry in counts.history if entry.cost is not None]
    assert [e.cost for e in history] == sorted((e.cost for e in history), reverse=True)
    assert [e.lower_bound for e in history] == sorted(e.lower_bound for e in history)
    assert history[-1].cost == pytest.approx(result.cost)
    assert min(counts.arcs, counts.labels, counts.columns, counts.iterations, counts.pivots) > 0
    assert sum(counts.phase_seconds.values()) <= result.seconds


def test_the_result_depends_on_neither_threads_nor_hash_seed():
    script = (
        "import evsp, sys\n"
        "r = evsp.solve(evsp.generate(90, depots=3, seed=2), seed=5, threads=int(sys.argv[1]),"
        " time_limit=600)\n"
        "print(r.status, r.routes, r.statistics.labels, r.statistics.nodes)"
    )
    outputs = {
        subprocess.check_output(
            [sys.executable, "-c", script, threads], env={**os.environ, "PYTHONHASHSEED": threads}
        )
        for threads in "13"
    }
    assert len(outputs) == 1


def test_all_42_dives_of_the_paper_give_a_schedule():
    instance = evsp.generate(30, seed=3)
    optimum = evsp.solve(instance).cost
    strong = [(0, 0), *product([1, 2, 3], [2, 3])]
    for (depth, candidates), routes, singletons in product(strong, [1, 2, 3], [False, True]):
        result = evsp.solve(
            instance, method="dive", preset="paper", strong_dive_depth=depth,
            strong_dive_candidates=candidates, dive_routes=routes, singletons=singletons,
        )  # fmt: skip
        assert optimum - 1e-6 <= result.cost < optimum + 1.1 * instance.vehicle.cost


def test_the_paper_preset_is_as_published():
    dive = evsp.Options(method="dive", preset="paper").resolved()
    quadruplet = dive.strong_dive_depth, dive.strong_dive_candidates, dive.dive_routes
    assert (*quadruplet, dive.singletons, dive.sparsify) == (2, 2, 1, True, True)
    for method in ("root", "branch-and-price"):
        exact = evsp.Options(method=method, preset="paper").resolved()
        assert (exact.sparsify, exact.pricing, exact.columns_per_depot) == (
            False,
            "best-first",
            200,
        )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"time_limt": 1}, "did you mean time_limit"),
        ({"method": "fast"}, "option method must be one of"),
        ({"threads": 0}, "option threads must be a whole number from 1"),
        ({"gap": math.nan}, "option gap must be a number"),
        ({"seed": True}, "option seed"),
        ({"sparsify": True, "graph": "timeline"}, "graph cannot be timeline"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(evsp.InputError, match=words):
        evsp.solve(line([]), **options)


def test_every_option_is_documented():
    page = (Path(__file__).parents[2] / "docs" / "options.md").read_text(encoding="utf-8")
    assert [o.name for o in fields(evsp.Options) if f"`{o.name}`" not in page] == []


def test_without_room_for_a_graph_auto_still_searches_and_other_methods_say_so(monkeypatch):
    monkeypatch.setattr("evsp.solver.graph._LARGEST_GRAPH", 10)
    instance = evsp.generate(60, kind="lines")
    result = evsp.solve(instance, gap=0.3, time_limit=600)
    assert (result.statistics.arcs, result.stop_reason) == (0, "finished")
    with pytest.raises(evsp.InputError, match="over the limit of 10"):
        evsp.solve(instance, method="root")


def test_short_batteries_on_a_timeline_force_extra_vehicles_within_true_bounds():
    roomy = evsp.generate(60, kind="lines", depots=1, stations=0)
    battery = roomy.vehicle.reserve + 0.14 * sum(trip.energy for trip in roomy.trips)
    instance = replace(roomy, vehicle=replace(roomy.vehicle, battery=battery))
    timeline = evsp.solve(instance, method="root", graph="timeline")
    pairwise = evsp.solve(instance, method="root", graph="pairwise")
    assert timeline.root_bound == pytest.approx(pairwise.root_bound, rel=1e-8)
    assert timeline.root_bound > instance.vehicle.cost / 0.14
