"""A first schedule in one chronological pass, with no graph."""

from libc.math cimport INFINITY
from libcpp.vector cimport vector

from evsp._ext.charging cimport Arc, forward, shape_drive
from evsp._ext.clock cimport Clock
from evsp._ext.connector cimport Approach, Connector
from evsp._ext.plugs cimport holds_plug, needs_plug, plug_in, take

from evsp._ext.types import Hold, Route


cdef struct Vehicle:
    int depot, end  # where it is now: its last trip, or its depot
    double level, ready


def greedy_routes(Connector connector, const double[::1] limits, Clock clock):
    """Routes with no costs yet, or None if the pass gets stuck. Vehicles charge when they can."""
    cdef vector[Vehicle] fleet
    cdef vector[int] owner, sent, free = connector.plugs
    cdef vector[double] homeward
    cdef vector[Arc] arcs, taken
    cdef int trip, k, chosen, depots = connector.depots
    cdef double best, best_level = 0, cost, level
    cdef Arc arc, fullest, best_arc
    sent.resize(depots)
    shape_drive(&fullest, 0, 0)
    best_arc = fullest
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
                ] + connector.line_change(fleet[k].end, trip)
                if k < depots:
                    if sent[k] >= limits[k] or chosen >= depots:
                        continue
                    cost += connector.vehicle_cost
                if chosen >= 0 and cost >= best:
                    continue
                arcs.clear()
                connector.connect(fleet[k].end, trip, 0, arcs)
                if connector.prizes > connector.trips:
                    add_held_arcs(connector, &fleet[k], trip, free.data(), arcs)
                level = -INFINITY
                for arc in arcs:
                    if fleet[k].level >= arc.min_in and forward(&arc, fleet[k].level) > level:
                        level, fullest = forward(&arc, fleet[k].level), arc
                if level >= homeward[fleet[k].depot]:
                    best, best_level, best_arc, chosen = cost, level, fullest, k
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
            taken.push_back(best_arc)
            take(free.data(), &best_arc)
    if <int> owner.size() < connector.trips:
        return None
    routes = [(fleet[k].depot, [], []) for k in range(<int> fleet.size())]
    for trip in range(connector.trips):
        _, trips, holds = routes[owner[trip]]
        if holds_plug(&taken[trip]):
            holds.append(Hold(len(trips), taken[trip].first_slot, taken[trip].stop_slot))
        trips.append(trip)
    return [Route(d, tuple(trips), INFINITY, tuple(holds)) for d, trips, holds in routes[depots:]]


cdef int add_held_arcs(
    Connector connector, const Vehicle* vehicle, int trip, const int* free, vector[Arc]& arcs
) except -1 nogil:
    cdef Approach via
    cdef Arc arc
    for via in connector.approaches[connector.tails[vehicle.end].place]:
        if connector.lay_out(&arc, vehicle.end, trip, &via) and needs_plug(&arc):
            plug_in(connector, free, &arc, vehicle.level)
            if connector.shape(&arc):
                arcs.push_back(arc)
    return 0
