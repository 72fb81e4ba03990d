"""The search of a pool, against HiGHS on random set-partitioning problems."""

import math
import os

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import evsp
from evsp._ext import BranchAndBound, Clock, Pool, Subtree
from evsp.solver.tree import pool_tree, probe

SEEDS = range(*map(int, os.environ.get("EVSP_SEEDS", "0:12").split(":")))
CUTOFF = 1e4


def problem(seed):
    """Routes of two commodities, each with a row of its own, and a row for the fleet."""
    random = np.random.default_rng(seed)
    trips = int(random.integers(6, 20))
    routes = [
        np.sort(random.choice(trips, random.integers(1, 6), replace=False)) for _ in range(99)
    ]
    routes += routes[:20]  # the same trips again, from any commodity
    commodities = random.integers(2, size=len(routes), dtype=np.int32)
    columns = [
        [*route, trips + commodity, trips + 2]
        for route, commodity in zip(routes, commodities, strict=True)
    ]
    costs = 50 + random.integers(8, size=len(routes)) + (seed % 2) * random.random(len(routes))
    lower = np.array([*[1] * trips, random.integers(2), 0, random.integers(5)], dtype=float)
    upper = np.array([*[1] * trips, random.integers(1, 6), random.integers(1, 6), trips], float)
    return columns, costs, commodities, trips, lower, upper


def least_by_highs(columns, costs, lower, upper):
    matrix = np.zeros((len(lower), len(columns)))
    for number, column in enumerate(columns):
        matrix[column, number] = 1
    found = milp(
        costs, constraints=LinearConstraint(matrix, lower, upper), integrality=1,
        bounds=Bounds(0, 1), options={"mip_rel_gap": 0},
    )  # fmt: skip
    return found.fun if found.success else math.inf


@pytest.mark.parametrize("seed", SEEDS)
def test_the_search_ends_at_the_optimum_wherever_it_pauses(seed):
    columns, costs, commodities, trips, lower, upper = problem(seed)
    least = least_by_highs(columns, costs, lower, upper)
    starts = np.cumsum([0, *map(len, columns)], dtype=np.int32)
    rows = np.concatenate(columns, dtype=np.int32)
    pool = Pool(starts, rows, costs, commodities, trips, lower, upper, 1e-7)
    for diving, work in (False, 0), (False, 10**12), (True, 10**5):
        solver, best = BranchAndBound(Clock(math.inf), diving=diving), math.inf
        nodes = [Subtree(0, np.arange(len(pool), dtype=np.int32), np.zeros(len(lower)))]
        while nodes:
            assert min(best, *(node.bound for node in nodes)) <= least + 1e-4
            nodes[-1:], found = solver.explore(pool, nodes[-1], min(CUTOFF, best - 1e-4), work)
            if found:
                sums = np.bincount(np.concatenate([columns[k] for k in found[0]]), None, len(lower))
                assert (lower <= sums).all() and (sums <= upper).all()
                best = costs[found[0]].sum()
        assert best == pytest.approx(least, abs=1e-4)


@pytest.fixture(scope="module")
def proved():
    """An instance with a gap at its root, and its optimum by pricing alone."""
    instance = evsp.generate(50, depots=3, seed=6)
    result = evsp.solve(instance, method="branch-and-price", enumeration=False, time_limit=math.inf)
    assert result.cost > result.root_bound + 0.1
    return instance, result.cost


def solve(instance, **options):
    return evsp.solve(instance, method="branch-and-price", time_limit=math.inf, **options)


@pytest.mark.parametrize("threads", [1, 2, 3])
def test_rising_targets_give_the_same_proof_each_time(proved, threads, monkeypatch, tune):
    tune(tree={"first_reach": 0.001})
    tune(tree={"step": 0.001})
    monkeypatch.setattr("evsp.solver.budget._FIRST_ROUND", 1e-4)
    instance, optimum = proved
    one, other = (solve(instance, threads=threads) for _ in range(2))
    assert (one.status, one.cost) == ("optimal", pytest.approx(optimum, rel=1e-9))
    assert (one.routes, one.statistics.pivots) == (other.routes, other.statistics.pivots)
    assert all(step.lower_bound <= optimum * (1 + 1e-9) for step in one.statistics.history)


def test_pricing_takes_over_where_rounding_defeats_a_pool(proved, monkeypatch):
    calls = []

    def fail(*_):
        calls.append(1)
        raise ArithmeticError

    monkeypatch.setattr(pool_tree.PoolTree, "_run", fail)
    result = solve(proved[0])
    assert (result.status, result.cost, calls) == ("optimal", pytest.approx(proved[1]), [1])


def test_a_node_starts_again_once_its_perturbation_is_too_coarse(proved, monkeypatch):
    monkeypatch.setattr(pool_tree, "_BLUR", 1)
    result = solve(proved[0])
    assert (result.status, result.cost) == ("optimal", pytest.approx(proved[1], rel=1e-9))


def test_a_slow_pool_may_use_the_work_that_earlier_ones_saved(proved, monkeypatch, tune):
    pools = []

    def overrun(pool):
        if pool not in pools:
            pools.append(pool)
        return 1.0 if pools.index(pool) else -1.0

    monkeypatch.setattr(pool_tree.PoolTree, "overrun", property(overrun))
    tune(tree={"first_reach": 0.001})
    tune(tree={"step": 0.001})
    monkeypatch.setattr("evsp.solver.budget._FIRST_ROUND", 1e-4)
    assert solve(proved[0]).status == "optimal"
    assert len(pools) > 2 and all(pool.finished for pool in pools)


def test_the_strongest_connection_lies_in_the_cycle_that_costs_most_to_break():
    """Two triangles of pairs are each taken by halves. A lone trip is dear only in the second."""
    pairs = [[0, 1], [1, 2], [0, 2], [3, 4], [4, 5], [3, 5]]
    columns = [*pairs, *([trip] for trip in range(6))]
    starts = np.cumsum([0, *map(len, columns)], dtype=np.int32)
    rows, ones = np.concatenate(columns, dtype=np.int32), np.ones(6)
    for lone, dear in ([6] * 3 + [9] * 3, pairs[3:]), ([9] * 3 + [6] * 3, pairs[:3]):
        costs = np.array([10.0] * 6 + lone)
        pool = Pool(starts, rows, costs, np.zeros(12, np.int32), 6, ones, ones, 1e-7)
        link = BranchAndBound(Clock(math.inf)).strongest_connection(pool, 5 * ones, 36)
        assert list(link) in dear


@pytest.mark.parametrize("threads", [1, 2])
def test_nodes_with_too_many_routes_branch_by_their_cheapest(proved, threads, monkeypatch, tune):
    links, strongest = [], probe.PoolProbe.strongest

    def watched(*arguments):
        links.append(strongest(*arguments))
        return links[-1]

    monkeypatch.setattr(probe.PoolProbe, "strongest", watched)
    tune(tree={"pool_routes": 0}, portfolio={"small": 0})
    instance, optimum = proved
    result = solve(instance, threads=threads)
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum, rel=1e-9))
    assert any(links)
