"""Random options on random small instances, against enumeration.

For a longer run, set EVSP_SEEDS to a range such as 1000:20000.
"""

import math
import os
from dataclasses import fields, replace
from random import Random

import numpy as np
import pytest

import evsp
from evsp import Travel, Vehicle

from . import oracle
from .instances import FEATURES, build, counting_clocks

SEEDS = range(*map(int, os.environ.get("EVSP_SEEDS", "0:100").split(":")))
NOISY = (1515, 2859, 2983)  # rare cases in which rounding meets a huge cost
POLLS = 50_000  # far more than any of these needs, so that a search in circles fails
COUNTS = {
    "columns_per_depot": (1, 3, 200),
    "strong_branching": (0, 1, 8),
    "dive_routes": (1, 2, 3),
    "dive_retreats": (0, 1, 8),
    "strong_dive_depth": (0, 1, 3),
    "strong_dive_candidates": (0, 1, 3),
}


def random_instance(random, most_trips=9):
    features = [feature for feature in FEATURES if random.random() < 0.2]
    sizes = random.randint(4, most_trips), random.choice([0, 0, 1, 2, 3])
    instance = build(random.getrandbits(32), features, "mixed", *sizes)
    trips, stations, travel = instance.trips, instance.stations, instance.travel
    energy = travel.energy
    if random.random() < 0.75:
        # Two or three trips to a battery make for fractional relaxations.
        low, high = random.choice([(1, 60), (20, 45), (30, 40)])
        trips = [replace(trip, energy=random.uniform(low, high)) for trip in trips]
        energy = energy * random.uniform(0, 0.3)
        stations = [replace(s, setup_time=random.uniform(0, 150)) for s in stations]
    vehicle, drives = random_costs(random, instance.vehicle.cost, travel.cost)
    return replace(
        instance,
        vehicle=Vehicle(vehicle, instance.vehicle.battery, instance.vehicle.reserve),
        travel=Travel(travel.time, energy, drives),
        stations=stations,
        trips=trips,
    )


def random_costs(random, vehicle, drives):
    def each(draw):
        return np.array([[draw() for _ in row] for row in drives])

    if random.random() < 0.5:
        drives = drives * each(lambda: random.uniform(0.5, 2))
    if random.random() < 0.4:
        vehicle = random.choice([0, 1e-6, 0.01, 1e5, 1e7, 1e9, 1e12])
    if random.random() < 0.3:
        drives = drives * random.choice([1e-6, 1e-3, 1e4, 1e8])
    if random.random() < 0.4:
        share = random.choice([0.1, 0.3, 0.6])
        huge = random.choice([[1e6], [1e9], [1e6, 1e9], [1e12]])
        drives = drives + each(lambda: random.choice(huge) * (random.random() < share))
    if random.random() < 0.25:
        vehicle, drives = round(vehicle), drives.round()
    return vehicle, drives


def random_options(random):
    options = {
        "method": random.choice(["auto", "root", "dive", "branch-and-price"]),
        "preset": random.choice(["default", "paper"]),
        "seed": random.randrange(100),
        "threads": random.choice([1, 1, 1, 2]),
        "gap": random.choice([0] * 7 + [0.01]),
        "sparsify": random.random() < 0.05,
    }
    share = random.choice([0, 0.2, 0.6])
    for option in fields(evsp.Options):
        switch = (False, True) if option.metadata["type"] is bool else None
        values = option.metadata["choices"] or switch or COUNTS.get(option.name)
        if values and option.name not in options and random.random() < share:
            options[option.name] = random.choice(values)
    if options["sparsify"]:
        options.update(graph="pairwise", sparse_direct=random.choice([1, 15]))
    return options


def assert_true(instance, options, result, optimum, relaxation, fewest):
    assert result.stop_reason == "finished"
    for bound in (result.lower_bound, *(entry.lower_bound for entry in result.statistics.history)):
        assert bound is None or bound <= optimum * (1 + oracle.ROUNDING)
    assert (result.least_vehicles or 0) <= fewest
    if result.root_bound is not None:
        assert result.root_bound == pytest.approx(relaxation, rel=1e-8, abs=1e-12)
    if result.cost is not None:
        assert evsp.check(instance, result) == []
        assert result.cost >= optimum * (1 - oracle.ROUNDING)
    if result.status == "optimal":
        assert result.cost - result.lower_bound <= 1e-8 * result.cost
    assert result.status != "infeasible" or optimum == math.inf

    if options["sparsify"] or options["method"] == "dive":
        return
    if options["method"] == "root":
        assert result.status == "infeasible" or result.root_bound is not None
    elif optimum == math.inf:
        assert result.status == "infeasible"
    elif options["gap"]:
        assert result.gap <= options["gap"]
    else:
        assert result.status == "optimal"


@pytest.mark.parametrize("seed", sorted({*SEEDS, *NOISY}))
def test_any_options_agree_with_enumeration(seed):
    random = Random(seed)
    instance = random_instance(random)
    routes = oracle.routes(instance)
    optimum, relaxation = oracle.optimum(instance, routes), oracle.relaxation(instance, routes)
    fewest = oracle.least_fleet(instance, routes)
    for _ in range(4):
        options = random_options(random)
        with counting_clocks():
            result = evsp.solve(instance, time_limit=POLLS, **options)
        assert_true(instance, options, result, optimum, relaxation, fewest)
