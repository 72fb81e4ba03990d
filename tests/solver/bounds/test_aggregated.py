"""The energy bound and the least fleet, against enumeration."""

import math
from dataclasses import replace
from random import Random

import pytest

import evsp
from evsp import Curve, Depot, Instance, Station, Travel, Trip, Vehicle
from evsp.solver.bounds import AggregatedBound, Edges, SmoothedBound
from evsp.solver.network.graph import all_arcs

from .. import oracle
from ..instances import FEATURES, build, shuttle
from ..parts import Parts


def tight(seed, charging, stations):
    """A few trips to a battery, and little time to charge."""
    random = Random(seed)
    features = [feature for feature in FEATURES if random.random() < 0.15]
    instance = build(seed, features, charging, trips=8, stations=stations)
    travel, slower = instance.travel, random.choice([1, 4, 10])
    return replace(
        instance,
        travel=Travel(travel.time, travel.energy * random.uniform(0.05, 0.4), travel.cost),
        trips=[replace(trip, energy=random.uniform(20, 60)) for trip in instance.trips],
        stations=[
            replace(s, curve=Curve([(time * slower, level) for time, level in s.curve.points]))
            for s in instance.stations
        ],
    )


def energy_bound(instance, graph="auto"):
    """The bound alone, with no schedule to cap it."""
    parts = Parts(instance, graph=graph)
    edges = Edges(parts.problem, parts.graphs, list(map(all_arcs, parts.graphs)))
    bound = SmoothedBound if parts.problem.is_mixed else AggregatedBound
    energy = bound(edges, parts.best, parts.budget)
    list(energy.first_rounds())
    list(energy.later_rounds())
    return parts.best, energy


@pytest.mark.parametrize("graph", ["pairwise", "timeline"])
@pytest.mark.parametrize(("charging", "stations"), [("linear", 0), ("linear", 2), ("curved", 3)])
def test_the_bounds_never_exceed_the_truth_and_often_beat_the_plain_flow(graph, charging, stations):
    stronger = more_vehicles = 0
    for seed in range(25):
        instance = tight(seed, charging, stations)
        routes, own = oracle.routes(instance), sum(trip.cost for trip in instance.trips)
        best, energy = energy_bound(instance, graph)
        if (optimum := oracle.optimum(instance, routes)) == math.inf:
            continue
        assert best.bound + own <= optimum * (1 + oracle.ROUNDING), seed
        assert energy.unrounded.bound + own <= oracle.relaxation(instance, routes) + 1e-7, seed
        assert best.least_vehicles <= oracle.least_fleet(instance, routes), seed
        stronger += best.bound > 1.01 * energy.plain.bound
        more_vehicles += best.least_vehicles > energy.plain.vehicles
    assert min(stronger, more_vehicles) >= 3


@pytest.mark.parametrize("stations", [0, 2])
def test_a_small_instance_ends_with_its_true_least_fleet(stations):
    for seed in range(25):
        instance = tight(seed, "mixed", stations)
        fewest = oracle.least_fleet(instance, oracle.routes(instance))
        result = evsp.solve(instance, time_limit=600)
        assert result.least_vehicles == (None if fewest == math.inf else fewest), seed


def test_the_fleet_is_rounded_up_and_its_drives_are_paid_for():
    # Each bus has 80 for trips, after 20 for the way out and back: 250 / 80 = 3.125 buses.
    best, energy = energy_bound(shuttle(25, 10, place="b"))
    assert energy.plain.bound == pytest.approx(1020)
    assert energy.unrounded.bound == pytest.approx(3.125 * 1020, rel=1e-4)
    assert (best.least_vehicles, best.bound) == (4, pytest.approx(4 * 1020))


def test_a_set_up_time_that_eats_the_layover_counts():
    # A trip takes 9, and the 10 minutes after it give back 10, or with the set-up nothing.
    station = Station("s", "a", Curve.linear(1, 100), 0)
    assert energy_bound(shuttle(24, 9, stations=[station]))[0].least_vehicles == 1
    station = replace(station, setup_time=10)
    assert energy_bound(shuttle(24, 9, stations=[station]))[0].least_vehicles == 2


def test_a_charger_in_one_town_does_not_help_the_buses_of_another():
    far = [[0, 1e4], [1e4, 0]]
    instance = Instance(
        vehicle=Vehicle(1000, 100),
        places=["a", "b"],
        travel=Travel(far, far, far),
        depots=[Depot("a", "a"), Depot("b", "b")],
        stations=[Station("s", "a", Curve.linear(5, 100))],
        trips=[
            Trip(f"{place}{k}", place, place, 60 * k, 60 * k + 50, 24)
            for place in "ab"
            for k in range(12)
        ],
    )
    assert energy_bound(instance)[0].least_vehicles == 1 + 3
    assert evsp.solve(instance).least_vehicles == 1 + 3


def test_the_least_fleet_may_be_smaller_than_the_cheapest():
    far = [[0, 0], [0, 0]], [[0, 500], [500, 0]]
    instance = Instance(
        vehicle=Vehicle(10, 100),
        places=["a", "b"],
        travel=Travel(far[0], far[0], far[1]),
        depots=[Depot("a", "a"), Depot("b", "b")],
        trips=[Trip("x", "a", "a", 0, 9, 1), Trip("y", "b", "b", 20, 29, 1)],
    )
    result = evsp.solve(instance)
    assert (result.status, result.vehicles, result.least_vehicles) == ("optimal", 2, 1)


def test_depot_limits_under_the_least_fleet_are_named():
    result = evsp.solve(shuttle(25, 10, vehicles=2))
    assert (result.status, result.least_vehicles) == ("infeasible", None)
    assert "they total 2, but no schedule has fewer than 3 vehicles" in result.explanation


def test_a_sparsified_graph_proves_no_least_fleet():
    assert evsp.solve(shuttle(5, 30), sparsify=True).least_vehicles is None
