"""A first schedule in one chronological pass, with no graph."""

from libc.math cimport INFINITY
from libcpp.vector cimport vector

from evsp._ext.charging cimport Arc, forward
from evsp._ext.clock cimport Clock
from evsp._ext.connector cimport Connector

from evsp._ext.types import Route


cdef struct Vehicle:
    int depot, end  # where it is now: its last trip, or its depot
    double level, ready


def greedy_routes(Connector connector, const double[::1] limits, Clock clock):
    """Routes with no costs yet, or None if the pass gets stuck. Vehicles charge when they can."""
    cdef vector[Vehicle] fleet
    cdef vector[int] owner, sent
    cdef vector[double] homeward
    cdef vector[Arc] arcs
    cdef int trip, k, chosen, depots = connector.depots
    cdef double best, best_level = 0, cost, level
    cdef Arc arc
    sent.resize(depots)
    with nogil:
        # The first vehicles stand for a fresh one from each depot.
        for k in range(depots):
            fleet.push_back(Vehicle(k, connector.trips + k, connector.capacity, -INFINITY))
        for trip in range(connector.trips):
            clock.poll()
            homeward.assign(depots, INFINITY)
            for k in range(depots):
                arcs.clear()
                connector.connect(trip, connector.trips + k, 0, arcs)
                for arc in arcs:
                    homeward[k] = min(homeward[k], arc.min_in)
            best, chosen = INFINITY, -1
            for k in range(<int> fleet.size() - 1, -1, -1):
                if fleet[k].ready > connector.heads[trip].time + connector.time_tolerance:
                    continue
                cost = connector.cost[
                    connector.tails[fleet[k].end].place, connector.heads[trip].place
                ]
                if k < depots:
                    if sent[k] >= limits[k] or chosen >= depots:
                        continue
                    cost += connector.vehicle_cost
                if chosen >= 0 and cost >= best:
                    continue
                arcs.clear()
                connector.connect(fleet[k].end, trip, 0, arcs)
                level = -INFINITY
                for arc in arcs:
                    if fleet[k].level >= arc.min_in:
                        level = max(level, forward(&arc, fleet[k].level))
                if level >= homeward[fleet[k].depot]:
                    best, best_level, chosen = cost, level, k
                    if best == 0:
                        break
            if chosen < 0:
                break
            if chosen < depots:
                sent[chosen] += 1
                fleet.push_back(Vehicle(chosen, trip, 0, 0))
                chosen = fleet.size() - 1
            fleet[chosen].end, fleet[chosen].level = trip, best_level
            fleet[chosen].ready = connector.tails[trip].time + connector.tails[trip].layover
            owner.push_back(chosen)
    if <int> owner.size() < connector.trips:
        return None
    trips = [[] for _ in range(<int> fleet.size())]
    for trip in range(connector.trips):
        trips[owner[trip]].append(trip)
    return [Route(fleet[k].depot, tuple(trips[k]), INFINITY) for k in range(depots, len(trips))]
