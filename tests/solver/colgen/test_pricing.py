"""Pricing, on both graphs and by both algorithms, against every route."""

import math
from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

import evsp
from evsp._ext import BestFirstPricer, Columns, Network, Pricer, Restriction, Route, routes_under
from evsp.solver.bounds.decomposition import routes_of
from evsp.solver.bounds.edges import Edges
from evsp.solver.bounds.flow import FlowProblem
from evsp.solver.network.graph import all_arcs

from .. import oracle
from ..instances import knapsack, small_instances
from ..parts import Parts

CHARGING = pytest.mark.parametrize("charging", ["linear", "curved"])
GRAPHS = pytest.mark.parametrize("kind", ["pairwise", "timeline"])
SEEDS = st.integers(0, 10**6)


class Case:
    def __init__(self, instance, kind, seed):
        self.parts = Parts(instance, graph=kind)
        self.graph = self.parts.graph
        self.random = np.random.default_rng(seed)
        self.duals = self.random.uniform(-20, 60 + instance.vehicle.cost, len(instance.trips))
        number = {trip.id: k for k, trip in enumerate(self.parts.trips)}
        self.costs = {
            (depot, tuple(number[name] for name in names)): cost
            for (depot, names), cost in oracle.routes(instance).items()
        }

    def prices(self, depot):
        return {
            trips: cost - self.duals[list(trips)].sum()
            for (commodity, trips), cost in self.costs.items()
            if commodity == depot
        }


@CHARGING
@GRAPHS
@settings(max_examples=50)
@given(data=st.data(), seed=SEEDS, limit=st.sampled_from([math.inf, 0]))
def test_sweeps_find_the_best_route_through_each_trip(charging, kind, data, seed, limit):
    case = Case(data.draw(small_instances(charging, trips=(1, 7))), kind, seed)
    network = Network(case.graph, all_arcs(case.graph))
    for depot in range(case.parts.problem.depots):
        prices = case.prices(depot)
        columns, least = Pricer(depot, case.parts.clock).price(network, case.duals, limit, limit)
        assert least == pytest.approx(min([limit, *prices.values()]))
        for _, trips, cost, _ in columns:
            assert cost == pytest.approx(case.costs[depot, trips])
        for trip in range(case.parts.problem.trips):
            found = [prices[trips] for _, trips, _, _ in columns if trip in trips]
            possible = [price for trips, price in prices.items() if trip in trips]
            assert min([limit, *found]) == pytest.approx(min([limit, *possible]))


@GRAPHS
@pytest.mark.parametrize("seed", range(3))
def test_wide_pareto_sets_are_exact_and_thinned_ones_enclose_the_best_price(kind, seed):
    instance = knapsack(14, seed, battery=100)
    parts = Parts(instance, graph=kind)
    graph = parts.graph
    energies = np.array([trip.energy for trip in instance.trips])
    duals = 10 * energies + np.random.default_rng(seed).uniform(0, 0.01, len(energies))
    subsets = np.array(list(product([0, 1], repeat=len(energies))))
    best = 1000 - (subsets @ duals)[subsets @ energies <= 100].max()

    def price(widest, bounding):
        pricer, network = Pricer(0, parts.clock), Network(graph, all_arcs(graph))
        columns, least = pricer.price(network, duals, math.inf, math.inf, widest, bounding)
        assert all(energies[list(trips)].sum() <= 100 for _, trips, _, _ in columns)
        return least, columns.reduced_costs(duals, np.zeros(1)).min(), pricer.thinned

    assert price(2**30, True) == (pytest.approx(best), pytest.approx(best), False)
    for widest in (4, 100):
        least, found, thinned = price(widest, True)
        assert thinned
        assert least <= best + 1e-9 <= found + 2e-9
        assert best - 1e-9 <= price(widest, False)[1] <= best + 1000 / widest


@CHARGING
@GRAPHS
@settings(max_examples=30)
@given(data=st.data(), seed=SEEDS, wanted=st.sampled_from([1, 3, 200]))
def test_best_first_labelling_finds_the_best_route(charging, kind, data, seed, wanted):
    case = Case(data.draw(small_instances(charging, trips=(1, 7))), kind, seed)
    network = Network(case.graph, all_arcs(case.graph))
    for depot in range(case.parts.problem.depots):
        prices = case.prices(depot)
        pricer = BestFirstPricer(depot, case.parts.clock)
        columns, least = pricer.price(network, case.duals, 0, wanted)
        assert least == pytest.approx(min([0, *prices.values()]))
        found = [cost - case.duals[list(trips)].sum() for _, trips, cost, _ in columns]
        assert len(found) <= wanted
        assert min([0, *found]) == pytest.approx(least)
        assert all(cost >= case.costs[depot, trips] - 1e-6 for _, trips, cost, _ in columns)


@CHARGING
@settings(max_examples=30)
@given(data=st.data(), seed=SEEDS)
def test_each_connection_is_priced_at_its_best_route(charging, data, seed):
    case = Case(data.draw(small_instances(charging, trips=(2, 7))), "pairwise", seed)
    tails, heads = (case.graph.trip_of_vertex[ends] for ends in case.graph.table()[:2])
    pricer = Pricer(0, case.parts.clock)
    pricer.price(Network(case.graph, all_arcs(case.graph)), case.duals, -math.inf, 10)
    found, expected = {}, {}
    for arc, price in zip(*pricer.arcs_under(10), strict=True):
        found[tails[arc], heads[arc]] = min(price, found.get((tails[arc], heads[arc]), 10))
    for trips, price in case.prices(0).items():
        for pair in pairwise([-1, *trips, -1]) if price < 10 else ():
            expected[pair] = min(price, expected.get(pair, 10))
    assert found == pytest.approx(expected)


@CHARGING
@settings(max_examples=30)
@given(data=st.data(), seed=SEEDS, limit=st.sampled_from([math.inf, 10]))
def test_enumeration_lists_exactly_the_routes_under_a_limit(charging, data, seed, limit):
    case = Case(data.draw(small_instances(charging, trips=(1, 7))), "pairwise", seed)
    network, clock = Network(case.graph, all_arcs(case.graph)), case.parts.clock
    expected = {t: case.costs[0, t] for t, price in case.prices(0).items() if price < limit}
    columns = routes_under(network, 0, case.duals, limit, len(expected), clock)
    assert {trips: cost for _, trips, cost, _ in columns} == pytest.approx(expected)
    if expected:
        assert routes_under(network, 0, case.duals, limit, len(expected) - 1, clock) is None


@settings(max_examples=60)
@given(instance=small_instances(trips=(5, 7)), seed=SEEDS)
def test_a_restriction_rules_out_the_same_routes_in_arcs_and_columns(instance, seed):
    case = Case(instance, "pairwise", seed)
    parts, (a, b, c, d, closed) = case.parts, case.random.permutation(len(instance.trips))[:5]
    (a, b), (c, d) = sorted([a, b]), sorted([c, d])
    restriction = Restriction(parts.problem.depots, parts.problem.trips)
    restriction.join(a, b).forbid(c, d).close([0], [closed])

    def allowed(trips):
        joined = (a, b) in pairwise(trips) or {a, b}.isdisjoint(trips)
        return joined and (c, d) not in pairwise(trips) and closed not in trips

    prices = case.prices(0)
    columns = Columns(Route(0, trips, 0) for trips in prices)
    assert restriction.allowed_columns(columns).tolist() == [allowed(trips) for trips in prices]
    network = Network(case.graph, restriction.allowed_arcs(case.graph, 0, all_arcs(case.graph)))
    _, least = Pricer(0, parts.clock).price(network, case.duals, math.inf, math.inf)
    assert least == pytest.approx(min([math.inf, *(p for t, p in prices.items() if allowed(t))]))


@GRAPHS
@pytest.mark.parametrize("seed", range(4))
def test_the_flow_relaxation_is_an_assignment(kind, seed):
    instance = evsp.generate(80, depots=1, stations=0, seed=seed, kind="lines")
    vehicle = evsp.Vehicle(instance.vehicle.cost, 1e6)
    instance = evsp.Instance(
        vehicle=vehicle, places=instance.places, travel=instance.travel,
        depots=instance.depots, trips=instance.trips,
    )  # fmt: skip
    trips, (depot,) = instance.trips, instance.depots

    def cost(tail, head):
        return min([way.cost for way in oracle.ways(instance, tail, head)], default=math.inf)

    # Each trip is followed by another, or by the depot and then by some vehicle's first trip.
    matrix = np.array(
        [[min(cost(u, v), cost(u, depot) + vehicle.cost + cost(depot, v)) for v in trips]
         for u in trips]
    )  # fmt: skip
    parts = Parts(instance, graph=kind)
    graph = parts.graph
    edges = Edges(parts.problem, [graph], [all_arcs(graph)])
    flow = FlowProblem(edges, parts.scale, parts.budget).solve(edges.cost)
    assert flow.bound == pytest.approx(matrix[linear_sum_assignment(matrix)].sum(), rel=1e-9)
    routes = routes_of(edges, flow, parts.budget)
    assert sorted(trip for route in routes for trip in route) == list(range(80))


@CHARGING
@pytest.mark.parametrize("kind", ["scattered", "lines"])
def test_all_kernels_together_give_a_valid_schedule(charging, kind):
    instance = evsp.generate(70, depots=2, stations=3, kind=kind, charging=charging)
    result = evsp.solve(instance, method="dive", threads=2)
    assert evsp.check(instance, result) == []
    assert result.lower_bound <= result.cost < 1.01 * result.lower_bound + instance.vehicle.cost
