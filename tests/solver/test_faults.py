"""Costs that differ in size by many orders, roots that could stall, and slow proofs."""

import math
from dataclasses import replace
from random import Random

import pytest

import evsp
from evsp import Travel
from evsp._ext import Clock, Route
from evsp.solver.best import Incumbent
from evsp.solver.budget import Budget
from evsp.solver.network.scale import Scale

from . import oracle
from .instances import build, counting_clocks, knapsack
from .parts import Parts
from .test_exactness import EXACT, assert_exact


def with_costs(instance, vehicle, drives):
    travel = Travel(instance.travel.time, instance.travel.energy, drives)
    return replace(instance, vehicle=replace(instance.vehicle, cost=vehicle), travel=travel)


@pytest.mark.parametrize("options", EXACT[:3])
def test_the_shared_bound_above_the_optimum(shared, options):
    instance = evsp.read(shared / "faults" / "solver" / "bound-above-optimum.json")
    assert_exact(instance, evsp.solve(instance, time_limit=600, **options), 200_000_474)


@pytest.mark.parametrize("options", EXACT)
def test_a_schedule_within_the_tolerance_does_not_lend_its_cost_to_the_bound(options):
    plain = build(4, trips=8)
    instance = with_costs(plain, 1e11, plain.travel.cost)
    optimum = oracle.optimum(instance, oracle.routes(instance))
    result = evsp.solve(instance, **options)
    assert result.cost > optimum + 1  # or there would be nothing to get wrong
    assert_exact(instance, result, optimum)


@pytest.mark.parametrize(("whole", "excess"), [(False, 1e-6), (True, 1.0)])
def test_a_tree_proves_its_cutoff_and_not_the_incumbents_cost(whole, excess):
    plain = build(4, trips=8)
    drives = plain.travel.cost.round() if whole else plain.travel.cost
    instance = with_costs(plain, 1e9 if whole else 1000, drives)
    optimum = oracle.optimum(instance, oracle.routes(instance))
    parts = Parts(instance)
    incumbent = Incumbent(parts.scale, [Route(0, (), optimum + excess)])
    tree = parts.finished_tree(incumbent)
    assert parts.scale.whole == whole
    assert incumbent.cost == optimum + excess
    assert optimum * (1 - 1e-8) <= tree.bound <= optimum


@pytest.mark.parametrize(
    ("whole", "bound", "rounded"),
    [(True, 41.001, 42), (True, 42, 42), (True, 42 + 1e-11, 42 + 1e-11), (False, 41.5, 41.5)],
)
def test_only_whole_costs_round_a_bound_up(whole, bound, rounded):
    assert Incumbent(Scale(1, 0, whole)).rounded_up(bound) == rounded


ROOTS = [{}, {"preset": "paper"}, {"stabilisation": "none"}, {"ascent": False}]


@pytest.mark.parametrize("options", ROOTS)
def test_the_shared_blurred_root_bound(shared, options):
    instance = evsp.read(shared / "faults" / "solver" / "root-bound-blurred.json")
    result = evsp.solve(instance, method="root", time_limit=600, **options)
    assert result.root_bound == pytest.approx(335.668, rel=1e-9)


@pytest.mark.parametrize(
    ("vehicle", "factor", "huge", "share"),
    [
        (0, 1, 1e9, 0.25),  # a first schedule tends to use one of the huge drives
        (30, 1, 1e12, 0.6),  # even the median drive is huge
        (0, 0, 1e12, 0.25),  # a schedule may cost nothing
        (1e12, 1e-3, 0, 0),
        (1e-6, 1e8, 0, 0),
    ],
)
def test_costs_of_very_different_sizes_leave_the_root_bound_sharp(vehicle, factor, huge, share):
    for seed in range(12):
        plain, random = build(seed, ["non-metric"], trips=8, stations=1), Random(seed)
        extra = [[huge * (random.random() < share) for _ in row] for row in plain.travel.cost]
        instance = with_costs(plain, vehicle, plain.travel.cost * factor + extra)
        relaxation = oracle.relaxation(instance, oracle.routes(instance))
        for options in ROOTS if relaxation < math.inf else ():
            with counting_clocks():
                result = evsp.solve(instance, method="root", time_limit=5000, **options)
            assert result.root_bound == pytest.approx(relaxation, rel=1e-8), (seed, options)


def test_the_shared_root_is_no_more_work_with_the_augmented_lagrangian(shared):
    instance = evsp.read(shared / "faults" / "solver" / "root-stall-40.json")
    roots = [evsp.solve(instance, method="root", time_limit=600, ascent=a) for a in (True, False)]
    assert [root.root_bound for root in roots] == pytest.approx([29_460.643] * 2, abs=1e-3)
    assert roots[0].statistics.labels <= 1.02 * roots[1].statistics.labels


def test_the_shared_stalled_root_has_its_bound_at_once(shared):
    instance = evsp.read(shared / "faults" / "solver" / "root-stall-80.json")
    with counting_clocks():
        result = evsp.solve(instance, time_limit=300)
    assert 60_000 <= result.lower_bound <= result.cost


@pytest.mark.parametrize("seed", range(3))
def test_thinned_pareto_sets_still_give_the_exact_root(seed, tune):
    instance = knapsack(11, seed, battery=45)
    tune(pricing={"first_widths": (8, 8)})
    relaxation = oracle.relaxation(instance, oracle.routes(instance))
    for options in ({}, {"ascent": False, "energy_bound": False}):
        result = evsp.solve(instance, method="root", time_limit=600, **options)
        assert result.root_bound == pytest.approx(relaxation, rel=1e-8)


def test_labels_that_outgrow_the_memory_claim_no_root(monkeypatch, tune):
    instance = knapsack(16, 0, battery=45)
    tune(pricing={"first_widths": (8, 8)})
    monkeypatch.setattr("evsp.solver.colgen.pricing._MOST_LABELS", 8 * 18)
    result = evsp.solve(instance, method="root", time_limit=600)
    assert (result.stop_reason, result.root_bound) == ("failed", None)
    assert "too much memory" in result.explanation
    assert 4000 < result.lower_bound <= result.cost


@pytest.mark.parametrize(("name", "optimum"), [("30", 14.048), ("80", 150_936.56)])
def test_the_shared_slow_proofs_leave_the_tree_most_of_the_work(shared, name, optimum, monkeypatch):
    instance = evsp.read(shared / "faults" / "solver" / f"slow-proof-{name}.json")
    budgets, start = [], Budget.__init__
    monkeypatch.setattr(Budget, "__init__", lambda *a, **k: budgets.append(a[0]) or start(*a, **k))

    class WorkClock(Clock):
        seconds = property(lambda _: budgets[0].work if budgets else 0.0)

    monkeypatch.setattr("evsp.solver.solve.Clock", WorkClock)
    result = evsp.solve(instance, time_limit=math.inf)
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum))
    work = result.statistics.phase_seconds
    assert work.get("improve", 0) + work["local search"] < work["tree"] / 2
