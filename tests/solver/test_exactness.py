"""The whole solver against enumeration, and against itself in other units."""

import math
from dataclasses import replace
from random import Random

import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

import evsp
from evsp import Curve, Travel

from . import oracle
from .instances import build, small_instances

EXACT = [
    {},
    {"method": "branch-and-price"},
    {"method": "branch-and-price", "preset": "paper"},
    {"graph": "timeline", "local_search": False},
    {"pricing": "best-first", "stabilisation": "none", "singletons": True, "ascent": False},
]


def assert_exact(instance, result, optimum):
    if optimum == math.inf:
        assert (result.status, result.cost, result.routes) == ("infeasible", None, ())
        assert result.explanation
    else:
        assert result.status == "optimal"
        assert result.cost == pytest.approx(optimum, rel=1e-8)
        assert result.cost - result.lower_bound <= 1e-8 * result.cost
        assert result.lower_bound <= optimum * (1 + oracle.ROUNDING)
        assert evsp.check(instance, result) == []


@settings(max_examples=80)
@given(small_instances())
@example(build(0, trips=0))
@example(build(1, stations=0))
@example(build(2, ["free vehicles", "tied costs"]))
@example(build(3, ["instant trips"]))
def test_exact_methods_find_the_optimum(instance):
    optimum = oracle.optimum(instance, oracle.routes(instance))
    for options in EXACT:
        assert_exact(instance, evsp.solve(instance, **options), optimum)


@settings(max_examples=60)
@given(small_instances(), st.sampled_from(["default", "paper"]))
def test_the_root_bound_is_the_linear_relaxation(instance, preset):
    routes = oracle.routes(instance)
    assume(oracle.optimum(instance, routes) < math.inf)
    result = evsp.solve(instance, method="root", preset=preset)
    assert result.root_bound == pytest.approx(oracle.relaxation(instance, routes), abs=1e-4)


@settings(max_examples=60)
@given(small_instances(trips=(1, 8)), st.sampled_from(["default", "paper"]))
def test_a_dive_claims_no_more_than_is_true(instance, preset):
    optimum = oracle.optimum(instance, oracle.routes(instance))
    result = evsp.solve(instance, method="dive", preset=preset)
    assert result.status != "infeasible" or optimum == math.inf
    assert result.status != "optimal" or result.cost == pytest.approx(optimum)
    assert result.cost is None or result.cost >= optimum - 1e-6
    assert result.lower_bound is None or result.lower_bound <= optimum * (1 + oracle.ROUNDING)


@settings(max_examples=30)
@given(small_instances(trips=(4, 8)))
def test_one_vehicle_below_the_minimum_is_infeasible(instance):
    def with_limit(vehicles):
        return replace(instance, depots=[replace(instance.depots[0], vehicles=vehicles)])

    routes = oracle.routes(with_limit(None))
    optima = [oracle.optimum(with_limit(vehicles), routes) for vehicles in range(9)]
    least = optima.count(math.inf)
    assume(2 <= least <= 8)
    for options in EXACT[:3]:
        assert_exact(with_limit(least), evsp.solve(with_limit(least), **options), optima[least])
        result = evsp.solve(with_limit(least - 1), **options)
        assert result.status == "infeasible"
        assert "depot limits are too small" in result.explanation


def scaled(instance, cost=1, time=1, energy=1):
    def later(moment):
        return None if moment is None else moment * time

    bus, travel = instance.vehicle, instance.travel
    return replace(
        instance,
        vehicle=evsp.Vehicle(bus.cost * cost, bus.battery * energy, bus.reserve * energy),
        travel=Travel(travel.time * time, travel.energy * energy, travel.cost * cost),
        depots=[replace(d, opens=later(d.opens), closes=later(d.closes)) for d in instance.depots],
        stations=[
            replace(
                station,
                setup_time=station.setup_time * time,
                curve=Curve([(at * time, level * energy) for at, level in station.curve.points]),
            )
            for station in instance.stations
        ],
        trips=[
            replace(
                trip, start=trip.start * time, end=trip.end * time, layover=trip.layover * time,
                energy=trip.energy * energy, cost=trip.cost * cost,
            )
            for trip in instance.trips
        ],
    )  # fmt: skip


@settings(max_examples=30)
@given(small_instances(trips=(4, 14)), st.sampled_from([1000, 0.001]))
def test_units_do_not_matter(instance, factor):
    plain = evsp.solve(instance)
    optimum = math.inf if plain.status == "infeasible" else plain.cost
    for unit in ("cost", "time", "energy"):
        other = scaled(instance, **{unit: factor})
        assert_exact(other, evsp.solve(other), optimum * (factor if unit == "cost" else 1))


@settings(max_examples=30)
@given(small_instances(trips=(4, 14)), st.integers(0, 100))
def test_the_order_of_trips_does_not_matter(instance, seed):
    # But for trips without duration, whose order is part of the model.
    lasting = [trip for trip in instance.trips if trip.end > trip.start]
    instant = [trip for trip in instance.trips if trip.end == trip.start]
    shuffled = replace(instance, trips=instant + Random(seed).sample(lasting, len(lasting)))
    plain = evsp.solve(instance)
    assert_exact(shuffled, evsp.solve(shuffled), math.inf if plain.cost is None else plain.cost)


@pytest.mark.parametrize("seed", range(3))
def test_a_few_absurdly_dear_drives_do_not_blur_the_optimum(seed):
    instance = build(seed, ["forbidden", "non-metric"], trips=8)
    cost = instance.travel.cost.clip(max=1e12)
    instance = replace(instance, travel=Travel(instance.travel.time, instance.travel.energy, cost))
    assert_exact(instance, evsp.solve(instance), oracle.optimum(instance, oracle.routes(instance)))
