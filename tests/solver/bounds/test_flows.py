"""Cuts and flows against independent answers, and the routes that a flow falls into."""

import math
from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

import evsp
from evsp import Depot, Instance, Travel, Trip, Vehicle
from evsp._ext import Clock, best_set, largest_flow
from evsp.solver.bounds.decomposition import routes_of
from evsp.solver.bounds.edges import Edges
from evsp.solver.bounds.flow import FlowProblem
from evsp.solver.network.graph import all_arcs

from .. import oracle
from ..parts import Parts


@pytest.mark.parametrize("seed", range(40))
def test_the_best_set_is_the_best_of_all_subsets(seed):
    random = np.random.default_rng(seed)
    tail, head = random.integers(0, 8, (2, random.integers(0, 20)), dtype=np.int32)
    price, profit = random.uniform(0, 2, len(tail)), random.normal(size=8)

    def value(chosen):
        return profit[chosen].sum() - price[chosen[head] & ~chosen[tail]].sum()

    best = max(value(np.array(chosen)) for chosen in product([False, True], repeat=8))
    assert value(best_set(tail, head, price, profit, Clock(math.inf))[0]) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(40))
def test_the_largest_flow_is_a_flow_and_as_large_as_scipys(seed):
    random = np.random.default_rng(seed)
    tail, head = np.sort(random.integers(0, 12, (2, 50), dtype=np.int32), axis=0)
    tail, head = tail[tail < head], head[tail < head]
    capacity = random.integers(0, 5, len(tail), dtype=np.int32)
    flow = largest_flow(tail, head, capacity, 12, 0, 11, Clock(math.inf))[0]
    most = maximum_flow(csr_array((capacity, (tail, head)), (12, 12)), 0, 11).flow_value
    assert ((flow >= 0) & (flow <= capacity)).all()
    arriving = np.bincount(head, flow, 12) - np.bincount(tail, flow, 12)
    assert arriving.tolist() == [-most, *[0] * 10, most]


def flow_routes(instance, graph="timeline"):
    parts = Parts(instance, graph=graph)
    edges = Edges(parts.problem, parts.graphs, [*map(all_arcs, parts.graphs)])
    flow = FlowProblem(edges, parts.scale, parts.budget).solve(edges.cost)
    return flow, [[parts.trips[k] for k in route] for route in routes_of(edges, flow, parts.budget)]


@pytest.mark.parametrize(
    ("graph", "depots", "types"), [*product(["pairwise", "timeline"], [1, 3], [1, 2])]
)
def test_a_flows_routes_serve_each_trip_once_and_in_time(graph, depots, types):
    instance = evsp.generate(80, depots=depots, stations=2, kind="lines")
    if types == 2:
        bus = replace(instance.vehicle, id="usual")
        small = replace(bus, id="small", battery=0.8 * bus.battery, cost=0.9 * bus.cost)
        instance = replace(instance, vehicles=[bus, small])
    flow, routes = flow_routes(instance, graph)
    assert len(routes) == flow.vehicles
    assert sorted(t.id for route in routes for t in route) == sorted(t.id for t in instance.trips)
    assert all(oracle.ways(instance, *pair) for route in routes for pair in pairwise(route))


@pytest.mark.parametrize("leaving", [("west", "east"), ("east", "west")])
def test_buses_of_two_depots_that_meet_each_go_home(leaving):
    apart = [[0, 20, 40], [20, 0, 20], [40, 20, 0]]
    trips = [Trip("w", "west", "hub", 100, 130, 1), Trip("e", "east", "hub", 105, 135, 1)]
    trips += [Trip(f"to {end}", "hub", end, 200 + k, 230, 1) for k, end in enumerate(leaving)]
    instance = Instance(
        vehicle=Vehicle(1000, 500),
        places=["west", "hub", "east"],
        travel=Travel(apart, apart, apart),
        depots=[Depot("west", "west"), Depot("east", "east")],
        trips=trips,
    )
    ends = [(route[0].origin, route[-1].destination) for route in flow_routes(instance)[1]]
    assert sorted(ends) == [("east", "east"), ("west", "west")]
