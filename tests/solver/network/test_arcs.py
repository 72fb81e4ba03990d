"""Arcs against a simulation of every station sequence."""

import math
from collections import defaultdict
from itertools import permutations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from evsp import Curve, Depot, Instance, Station, Travel, Trip, Vehicle

from .. import oracle
from ..instances import small_instances
from ..parts import Parts

CHARGING = pytest.mark.parametrize("charging", ["linear", "curved"])
CLOSE = 1e-6


class Pairs:
    """The arcs of a pairwise graph, by their two ends, in the instance's own levels."""

    def __init__(self, instance):
        parts = Parts(instance, graph="pairwise")
        self.instance, self.graph = instance, parts.graph
        self.floor = instance.vehicle.battery - parts.arrays.capacity
        self.ends = [*instance.depots, *parts.trips, *instance.depots]
        self.arcs = defaultdict(list)
        tails, heads, self.costs, _ = self.graph.table()
        for arc, pair in enumerate(zip(tails.tolist(), heads.tolist(), strict=True)):
            self.arcs[pair].append(arc)
        self.costs[tails < len(instance.depots)] -= instance.vehicle.cost

    def __iter__(self):
        """Each two ends that may be joined, their arcs, and the levels that matter."""
        vehicle, depots = self.instance.vehicle, len(self.instance.depots)
        for tail, head in product(range(len(self.ends) - depots), range(depots, len(self.ends))):
            if tail < head and (tail >= depots or head < len(self.ends) - depots):
                lowest = vehicle.battery if tail < depots else vehicle.reserve
                levels = np.unique(np.linspace(lowest, vehicle.battery, 41))
                yield self.ends[tail], self.ends[head], self.arcs[tail, head], levels

    def way(self, tail, arc, head):
        stations = [self.instance.stations[k] for k in self.graph.stations(arc)]
        return oracle.Way(self.instance, tail, stations, head)

    def level_after(self, arc, level):
        return self.graph.level_after(arc, level - self.floor) + self.floor

    def simulated(self, way, head, levels):
        """At a depot, only getting there counts."""
        cap = self.instance.vehicle.reserve if isinstance(head, Depot) else math.inf
        return np.minimum([way.level_after(level) for level in levels], cap)


@CHARGING
@settings(max_examples=40)
@given(data=st.data())
def test_the_forward_function_is_the_theorems_schedule(charging, data):
    pairs = Pairs(data.draw(small_instances(charging, trips=(2, 4))))
    for tail, head, arcs, levels in pairs:
        for arc in arcs:
            way = pairs.way(tail, arc, head)
            assert way.possible
            assert pairs.costs[arc] == pytest.approx(way.cost)
            found = [pairs.level_after(arc, level) for level in levels]
            assert found == pytest.approx(pairs.simulated(way, head, levels), abs=CLOSE)


@CHARGING
@settings(max_examples=40)
@given(data=st.data(), random=st.randoms(use_true_random=True))
def test_no_schedule_of_a_sequence_beats_the_theorems(charging, data, random):
    pairs = Pairs(data.draw(small_instances(charging, trips=(2, 4), stations=(2, 3))))
    for tail, head, arcs, levels in pairs:
        for arc in arcs if not isinstance(head, Depot) else ():
            way = pairs.way(tail, arc, head)
            for level in levels if way.stations else ():
                cuts = sorted(random.uniform(0, min(way.spare, 80)) for _ in way.stations[1:])
                durations = list(np.diff([0, *cuts, max(0, way.spare)]))
                assert way.level_after(level, durations) <= pairs.level_after(arc, level) + CLOSE


@CHARGING
@settings(max_examples=40)
@given(data=st.data())
def test_the_backward_function_inverts_the_forward_one(charging, data):
    instance = data.draw(small_instances(charging, trips=(2, 4)))
    graph = Parts(instance, graph="pairwise").graph
    capacity = graph.connector.capacity
    for arc, need in product(range(len(graph)), np.linspace(0, capacity, 9)):
        level = graph.level_before(arc, need)
        if level == math.inf:
            assert graph.level_after(arc, capacity) < need
        else:
            assert graph.level_after(arc, level + 1e-9) >= need - CLOSE
            assert graph.level_after(arc, level - 1e-3) < need


@CHARGING
@settings(max_examples=40)
@given(data=st.data())
def test_every_dropped_sequence_is_dominated(charging, data):
    pairs = Pairs(data.draw(small_instances(charging, trips=(2, 4), stations=(2, 3))))
    for tail, head, arcs, levels in pairs:
        kept = {arc: np.array([pairs.level_after(arc, level) for level in levels]) for arc in arcs}
        for way in oracle.ways(pairs.instance, tail, head):
            reached = pairs.simulated(way, head, levels)
            assert reached[-1] == -math.inf or any(
                pairs.costs[arc] <= way.cost + CLOSE and (kept[arc] >= reached - CLOSE).all()
                for arc in arcs
            )


@CHARGING
@settings(max_examples=40)
@given(data=st.data())
def test_no_kept_arc_is_dominated(charging, data):
    pairs = Pairs(data.draw(small_instances(charging, trips=(2, 4), stations=(2, 3))))
    for _, _, arcs, _ in pairs:
        for a, b in permutations(arcs, 2):
            # Besides the grid, look where b first becomes feasible.
            after, start = pairs.graph.level_after, pairs.graph.level_before(b, 0)
            assert pairs.costs[a] > pairs.costs[b] + 1e-9 or any(
                after(a, level) < after(b, level) - 1e-12
                for level in [start, *np.linspace(start, pairs.graph.connector.capacity, 401)]
            )


def test_the_backward_function_where_the_paper_misprints_it():
    # The station is 10 away, and 24 minutes there gain 30: 20 more than the drive takes.
    instance = Instance(
        vehicle=Vehicle(0, 100),
        places=["a", "b"],
        travel=Travel([[0, 0], [0, 0]], [[0, 10], [0, 0]], [[0, 1], [1, 0]]),
        depots=[Depot("d", "a")],
        stations=[Station("s", "b", Curve.linear(1.25, 100))],
        trips=[Trip("u", "a", "a", 0, 1, 0), Trip("v", "b", "b", 25, 26, 0)],
    )
    pairs = Pairs(instance)
    (arc,) = [arc for arc in pairs.arcs[1, 2] if pairs.graph.stations(arc)]
    assert pairs.graph.level_before(arc, 30) == pytest.approx(10)
    assert pairs.graph.level_before(arc, 35) == pytest.approx(15)
