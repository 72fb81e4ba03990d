"""Solving from a known schedule, against enumeration.

For a longer run, set EVSP_SEEDS to a range such as 1000:20000.
"""

import math
import os
from dataclasses import replace
from random import Random

import pytest

import evsp
from evsp import Vehicle

from .instances import counting_clocks, shuttle
from .plug_instances import in_other_units, rush
from .test_differential import POLLS, assert_true, random_instance, random_options
from .test_differential_plugs import UNITS
from .test_differential_types import enumerated
from .type_instances import with_types

SEEDS = range(*map(int, os.environ.get("EVSP_SEEDS", "0:36").split(":")))


def case(seed):
    """By turns: stations and depot limits; few plugs; and either with vehicle types."""
    random = Random(f"start {seed}")
    instance = rush(seed, size=(2, 3)) if seed % 2 else random_instance(random, most_trips=7)
    instance = with_types(instance, random) if seed % 4 > 1 else instance
    answers = enumerated(instance)
    return (
        in_other_units(instance, *random.choice(UNITS)) if seed % 2 else instance,
        answers,
        random,
    )


def solved(instance, time_limit=POLLS, **options):
    with counting_clocks():
        return evsp.solve(instance, time_limit=time_limit, **options)


def first_cost(result):
    return next(entry.cost for entry in result.statistics.history if entry.cost is not None)


def at_other_prices(instance, random):
    """The same schedules are valid, and others are the best."""
    cost = instance.travel.cost * [
        [random.uniform(0.1, 10) for _ in r] for r in instance.travel.cost
    ]
    types = [replace(vehicle, cost=random.uniform(0, 50)) for vehicle in instance.vehicles]
    return replace(instance, travel=replace(instance.travel, cost=cost), vehicles=types)


@pytest.mark.parametrize("seed", SEEDS)
def test_any_options_from_any_start_agree_with_enumeration(seed):
    instance, answers, random = case(seed)
    if answers[0] == math.inf:
        return
    for known in solved(instance), solved(at_other_prices(instance, random)):
        start = solved(instance, start=known, time_limit=0)
        assert evsp.check(instance, start) == []
        options = random_options(random)
        result = solved(instance, start=start, **options)
        assert_true(instance, options, result, *answers)
        assert result.cost <= start.cost
        assert first_cost(result) <= start.cost * (1 + 1e-12), "the search must have had it"
        cut_short = solved(instance, start=start, time_limit=random.randrange(60), **options)
        assert answers[0] * (1 - 1e-9) <= cut_short.cost <= start.cost
        assert (cut_short.lower_bound or 0) <= answers[0] * (1 + 1e-9)


@pytest.fixture(scope="module")
def town():
    """An instance, its optimum, and a schedule with a vehicle for each trip."""
    instance = evsp.generate(trips=8, seed=1)
    alone = [evsp.solve(replace(instance, trips=[trip])) for trip in instance.trips]
    routes = tuple(result.routes[0] for result in alone)
    cost = math.fsum(result.cost for result in alone)
    return instance, enumerated(instance)[0], evsp.Result("feasible", cost, None, None, 0, routes)


@pytest.mark.quick
def test_no_claim_is_trusted_or_held_against_it(town):
    instance, optimum, wasteful = town
    claims = {"lower_bound": 1e9, "root_bound": 1e9, "least_vehicles": 99, "explanation": "No."}
    for status, cost in ("optimal", 1.0), ("infeasible", None):
        boast = replace(wasteful, status=status, cost=cost, **claims)
        at_once = evsp.solve(instance, start=boast, time_limit=0)
        assert (at_once.status, at_once.explanation) == ("feasible", "")
        assert at_once.cost == pytest.approx(wasteful.cost)
        assert at_once.lower_bound <= optimum
        assert evsp.solve(instance, start=boast).cost == pytest.approx(optimum)


@pytest.mark.quick
def test_a_start_that_is_no_schedule_is_refused(town):
    instance, _, start = town
    for wrong, message in [
        (replace(start, routes=start.routes[1:]), f"trip {instance.trips[0].id} is not served$"),
        (replace(start, routes=start.routes * 2), r"served 2 times \(and \d+ more faults\)"),
        (replace(start, routes=()), "start: it holds no schedule"),
        ("result.json", "not a str; evsp.read_result opens a file"),
    ]:
        with pytest.raises(evsp.InputError, match=message):
            evsp.solve(instance, start=wrong)


@pytest.mark.quick
def test_a_type_that_is_never_needed_gives_way_to_the_cheaper_one(town):
    instance, _, start = town
    cheap = replace(instance.vehicle, id="cheap")
    dear = replace(cheap, id="dear", cost=cheap.cost + 7)
    routes = tuple(replace(route, vehicle="dear") for route in start.routes)
    result = evsp.solve(
        replace(instance, vehicles=[dear, cheap]), start=replace(start, routes=routes)
    )
    assert first_cost(result) == pytest.approx(start.cost)


@pytest.mark.quick
@pytest.mark.parametrize("vehicles", [1, None])
def test_a_start_that_fits_only_within_the_tolerance_is_kept(vehicles):
    instance = shuttle(2, 50, vehicles=vehicles)
    start = evsp.solve(instance)
    smaller = replace(instance, vehicle=Vehicle(instance.vehicle.cost, 100 - 2e-6))
    assert (start.vehicles, evsp.check(smaller, start)) == (1, [])
    assert evsp.solve(smaller).vehicles != 1
    result = evsp.solve(smaller, start=start)
    assert (result.status, result.cost, result.lower_bound) == ("feasible", start.cost, None)
    assert "only within the tolerances" in result.explanation
