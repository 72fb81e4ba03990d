"""The cheapest choice of stations for a fixed sequence of trips."""

from libc.math cimport INFINITY

from evsp._ext.charging cimport forward, stations_of
from evsp._ext.tolls cimport toll


cdef struct Plan:
    double cost, level
    int parent, arc


def cheapest_plan(Connector connector, int depot, trips, double stop_cost=0):
    """The route's cost, and the stations passed before each trip and the depot; or None.

    A tiny `stop_cost` breaks ties towards fewer stations. It is left out of the cost returned.
    """
    if not 0 <= depot < connector.depots or not all([0 <= t < connector.trips for t in trips]):
        raise IndexError("no such depot or trip")
    cdef vector[int] ends = [connector.trips + depot, *trips, connector.trips + depot]
    cdef vector[Arc] arcs
    cdef double cost = plan_route(connector, ends, stop_cost, INFINITY, NULL, arcs)
    if cost == INFINITY:
        return None
    stations = [stations_of(arcs[k].chain) for k in range(arcs.size())]
    return connector.vehicle_cost + (cost - stop_cost * sum(map(len, stations))), stations


cdef double plan_route(
    Connector connector, const vector[int]& ends, double stop_cost, double penalty,
    const double* worth, vector[Arc]& chosen,
) except -1 nogil:
    """Choose an arc between each two ends; missing energy costs `penalty` a unit.

    With a `worth` per end, the arcs' costs include their tolls.
    """
    cdef vector[Arc] arcs
    cdef vector[Plan] plans
    cdef size_t leg, start = 0, stop, known, k, a
    cdef double cost, level
    plans.push_back(Plan(0, connector.capacity, -1, -1))
    for leg in range(1, ends.size()):
        known, stop = arcs.size(), plans.size()
        connector.connect(ends[leg - 1], ends[leg], stop_cost, arcs)
        for a in range(known, arcs.size()):
            if worth != NULL:
                arcs[a].cost += toll(&arcs[a], worth[ends[leg - 1]], worth[ends[leg]])
            for k in range(start, stop):
                cost, level = plans[k].cost + arcs[a].cost, plans[k].level
                if level < arcs[a].min_in:
                    cost, level = cost + penalty * (arcs[a].min_in - level), arcs[a].min_in
                if cost < INFINITY:
                    admit(plans, stop, Plan(cost, forward(&arcs[a], level), k, a))
        start = stop
    if start == plans.size():
        return INFINITY
    cdef Plan plan = plans[start]
    for k in range(start, plans.size()):
        if plans[k].cost < plan.cost:
            plan = plans[k]
    cost = plan.cost
    chosen.resize(ends.size() - 1)
    for leg in range(chosen.size(), 0, -1):
        chosen[leg - 1] = arcs[plan.arc]
        plan = plans[plan.parent]
    return cost


cdef int admit(vector[Plan]& plans, size_t start, Plan new) except -1 nogil:
    cdef size_t k, kept = start
    for k in range(start, plans.size()):
        if plans[k].cost <= new.cost and plans[k].level >= new.level:
            return 0
    for k in range(start, plans.size()):
        if plans[k].cost < new.cost or plans[k].level > new.level:
            plans[kept] = plans[k]
            kept += 1
    plans.resize(kept)
    plans.push_back(new)
    return 0
