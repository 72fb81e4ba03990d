"""Annealing where batteries bind."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import maximum_bipartite_matching

import evsp
from evsp import Curve, Station, Travel, Trip
from evsp.solver.annealing.local_search import LocalSearch
from evsp.solver.bounds import AggregatedBound, Edges
from evsp.solver.greedy import first_schedule
from evsp.solver.network import all_arcs

from ..instances import counting_clocks, shuttle
from ..parts import Parts


@pytest.mark.parametrize("stations", [0, 1])
def test_annealing_fills_batteries_nearly_to_the_brim(stations):
    # Twelve buses were dealt these trips, with 0.5% of a battery to spare: over the day, or where
    # they can charge in the break at noon, over each half.
    random, trips = Random(stations), []
    for bus in range(12):
        shares = [random.uniform(1, 3) for _ in range(20)]
        for k, share in enumerate(shares):
            start = 30 * k + 300 * (k >= 10) + random.uniform(0, 5)
            half = shares[:10] if k < 10 else shares[10:]
            energy = 99.5 * share / sum(half if stations else shares)
            trips.append(Trip(f"{bus}-{k}", "a", "a", start, start + 20, energy))
    chargers = [Station("s", "a", Curve.linear(2, 100), 250)][:stations]
    instance = replace(shuttle(0, 0, stations=chargers), trips=trips)
    with counting_clocks():
        result = evsp.solve(instance, gap=0.01, time_limit=50_000)
    first = next(entry for entry in result.statistics.history if entry.cost)
    assert first.vehicles > result.vehicles == result.least_vehicles == 12


def test_a_fresh_start_that_gains_nothing_puts_off_the_next(monkeypatch):
    events, from_flow = [], LocalSearch._from_flow
    monkeypatch.setattr(LocalSearch, "_polish", lambda *_: iter([events.append("-")]))
    monkeypatch.setattr(LocalSearch, "_from_flow", lambda *a: events.append("F") or from_flow(*a))
    parts = Parts(shuttle(160, 10, stations=[Station("s", "a", Curve.linear(2, 100))]))
    problem, best, budget = parts.problem, parts.best, parts.budget
    first_schedule(problem, best, parts.clock)
    flow = AggregatedBound(Edges(problem, parts.graphs, [all_arcs(parts.graph)]), best, budget)
    search = LocalSearch(parts.context, flow)
    for _ in range(6):
        list(search.one_run())
    assert "".join(events) == "F--F---F-"


@pytest.mark.parametrize("seed", range(5))
def test_vehicles_are_dropped_until_a_matching_could_do_with_no_fewer(seed):
    instance = evsp.generate(60, stations=0, seed=seed)
    parts = Parts(replace(instance, vehicle=replace(instance.vehicle, battery=1e6)))
    arrays, trips = parts.problem.arrays, parts.problem.trips
    drive = arrays.time[np.ix_(arrays.tail_place[:trips], arrays.head_place[:trips])]
    follows = arrays.tail_time[:trips, None] + drive <= arrays.head_time[:trips]
    least = (maximum_bipartite_matching(csr_matrix(follows)) < 0).sum()

    search = LocalSearch(parts.context, None)
    solution = search._solution([([0], [trip], ()) for trip in range(trips)], 0.0)
    for dropped in range(1, trips):
        search._annealer.first.drop_vehicle(solution)
        assert solution.fleet == max(least, trips - dropped)
    routes = [route.trips for route in solution.routes()]
    assert sorted(sum(routes, ())) == list(range(trips))
    assert all(follows[route[:-1], route[1:]].all() for route in routes)


def test_a_remote_line_gets_a_second_bus_from_breaks_that_are_each_too_short():
    # Fourteen town buses rest in turn for two hours. The line at b is three hours away.
    trips = [Trip(f"far-{k}", "b", "b", 600 + 30 * k, 630 + 30 * k, 10) for k in range(12)]
    trips += [
        Trip(f"{bus}-{hour}", "a", "a", 60 * hour, 60 * hour + 60, 1)
        for bus in range(14)
        for hour in range(28)
        if hour // 2 != bus
    ]
    away = np.array([[0, 1], [1, 0]])
    parts = Parts(replace(shuttle(0, 0), trips=trips, travel=Travel(180 * away, 5 * away, away)))
    blocks = {}
    for number, trip in enumerate(parts.trips):
        blocks.setdefault(trip.id.split("-")[0], []).append(number)
    search = LocalSearch(parts.context, None)
    solution = search._solution([([0], block, ()) for block in blocks.values()], 0.0)
    assert solution.total_deficit == pytest.approx(30)
    assert not search._annealer.is_stuck(solution)
    solution.reweigh(100, 1, 0)
    assert search._annealer.is_stuck(solution)
    search._annealer.relieve(solution, 15)
    assert (solution.fleet, solution.total_deficit) == (15, 0)
