"""Random options on small instances with mixed fleets, against enumeration.

For a longer run, set EVSP_SEEDS to a range such as 1000:20000.
"""

import csv
import math
import os
from functools import cache
from random import Random

import pytest

import evsp

from . import oracle
from .plug_instances import in_other_units, rush, unlimited
from .plug_oracle import Truth
from .test_differential import assert_true, random_instance
from .test_differential_plugs import UNITS, on_both_graphs
from .type_instances import with_types

SEEDS = range(*map(int, os.environ.get("EVSP_SEEDS", "0:40").split(":")))


def enumerated(instance):
    """The optimum, the linear relaxation and the least fleet."""
    if any(station.plugs is not None for station in instance.stations):
        truth = Truth(instance)
        return truth.optimum, truth.relaxation, truth.least_fleet
    routes = oracle.routes(instance)
    return [f(instance, routes) for f in (oracle.optimum, oracle.relaxation, oracle.least_fleet)]


@cache
def runs(seed):
    """An instance, the truth about it, and some options with their results."""
    random = Random(f"types {seed}")
    if seed % 2:
        plain = rush(seed, size=random.choice([(2, 2), (2, 3), (2, 3), (3, 2)]))
        plain = unlimited(plain) if random.random() < 0.25 else plain
    else:
        plain = random_instance(random, most_trips=7)
    instance = with_types(plain, random)
    answers = enumerated(instance)
    instance = in_other_units(instance, *random.choice(UNITS)) if seed % 2 else instance
    return instance, answers, on_both_graphs(instance, random)


@pytest.mark.parametrize("seed", SEEDS)
def test_any_options_agree_with_enumeration(seed):
    instance, answers, results = runs(seed)
    for options, result in results:
        assert_true(instance, options, result, *answers)


def test_the_referee_passes_every_schedule(faults_of):
    for seed in SEEDS:
        instance, _, results = runs(seed)
        for _, result in results:
            assert faults_of(instance, result) == [], seed


def test_optima_often_mix_types_and_some_instances_have_none():
    mixed = infeasible = 0
    for _, answers, results in map(runs, range(40)):
        optima = [result for _, result in results if result.status == "optimal"]
        mixed += any(len({route.vehicle for route in result.routes}) > 1 for result in optima)
        infeasible += answers[0] == math.inf
    assert mixed >= 8
    assert 3 <= infeasible <= 15


@pytest.mark.parametrize("name", ["types-100", "diesel-101", "part-charged-100"])
def test_both_enumerations_give_the_known_answers(shared, name):
    with (shared / "cases2" / "answers.csv").open(encoding="utf-8") as table:
        known = {row["case"]: float(row["optimum"] or "inf") for row in csv.DictReader(table)}
    instance = evsp.read(shared / "cases2" / f"{name}.json")
    assert oracle.optimum(instance, oracle.routes(instance)) == pytest.approx(known[name])
    assert Truth(instance).optimum == pytest.approx(known[name])
