"""A schedule under local search: routes that may run short of energy, at a price."""

cimport cython
from libc.math cimport INFINITY
from libcpp.algorithm cimport find

from evsp._ext.charging cimport backward, shape_drive
from evsp._ext.charging_plan cimport ends_of, held_arcs, holds_of, plan_route
from evsp._ext.connector cimport Window
from evsp._ext.plugs cimport give_back, holds_plug, slots_to_fill, take
from evsp._ext.tolls cimport borrow, toll

import numpy as np

from evsp._ext.types import Route


@cython.final
cdef class Draft:
    def __init__(self, Links links, const double[::1] limits, double penalty, worth):
        """`worth` is that of a unit of charge after each trip."""
        cdef Connector connector = links.connector
        self.links, self.connector, self.limits, self.penalty = links, connector, limits, penalty
        if len(worth) != connector.trips:
            raise ValueError("expected one worth per trip")
        self.worth = np.concatenate([worth, np.zeros(connector.depots)])
        self.free = connector.plugs
        self.sent.resize(connector.depots)
        self.owner.assign(connector.trips, -1)
        self.position.resize(connector.trips)

    def add(self, depots, trips, holds=()):
        """Add a route from the cheapest of `depots` with room. Return whether one can run it.

        The plugs of its `holds` must be free.
        """
        cdef vector[int] ends
        cdef vector[Arc] held, arcs, best_arcs
        cdef double cost, best = INFINITY
        cdef int depot, chosen = -1
        for depot in depots:
            if self.sent.at(depot) < self.limits[depot]:
                ends = ends_of(self.connector, depot, trips)
                held = held_arcs(self.connector, ends, holds)
                cost = plan_route(self.connector, ends, 0, self.penalty, &self.worth[0], held, arcs)
                if cost < best:
                    best, chosen, best_arcs = cost, depot, arcs
        if chosen >= 0:
            self.store(self.unused_route(chosen), chosen, best_arcs)
        return chosen >= 0

    def routes(self):
        routes = []
        cdef int route, k
        for route in range(<int> self.arcs.size()):
            trips = tuple([self.gaps[route][k].head for k in range(size(self, route))])
            if trips:
                holds = holds_of(self.arcs[route])
                routes.append(Route(self.depot[route], trips, self.cost[route], holds))
        return routes

    @property
    def total_cost(self):
        return sum(self.cost)

    @property
    def total_deficit(self):
        return sum(self.deficit)

    def reweigh(self, double blame, double pardon):
        """Fine the routes that run short more heavily, compared with the usual route."""
        cdef int route
        for route in self.short:
            self.weight[route] *= blame
        cdef double usual = np.median(self.weight) / pardon
        for route in range(<int> self.weight.size()):
            self.weight[route] = min(1e6, max(1.0, self.weight[route] / usual))

    cdef int unused_route(self, int depot) except -1 nogil:
        cdef size_t route = 0
        cdef vector[Arc] idle
        while route < self.arcs.size() and size(self, route) > 0:
            route += 1
        if route == self.arcs.size():
            self.arcs.resize(route + 1)
            self.gaps.resize(route + 1)
            self.depot.push_back(depot)
            self.cost.push_back(0)
            self.weight.push_back(1)
            self.deficit.push_back(0)
        idle.push_back(idle_arc(self.connector, depot))
        self.store(route, depot, idle)
        return route

    cdef int store(self, int route, int depot, vector[Arc]& arcs) except -1 nogil:
        """Swap `arcs` in as the route's."""
        self.fleet -= size(self, route) > 0
        self.sent[self.depot[route]] -= size(self, route) > 0
        cdef bint was_short = self.deficit[route] > 0
        self.arcs[route].swap(arcs)
        if self.connector.prizes > self.connector.trips:
            self.book(route, arcs)
        self.gaps[route].resize(self.arcs[route].size())
        cdef int trips = size(self, route), k
        cdef const Arc* arc = self.arcs[route].data()
        cdef Gap* gap = self.gaps[route].data()
        cdef double level = self.connector.capacity, cost = 0, deficit = 0
        for k in range(trips + 1):
            gap[k].tail, gap[k].head = arc[k].tail, arc[k].head
            gap[k].level, gap[k].cost_before, gap[k].deficit_before = level, cost, deficit
            cost += arc[k].cost
            level = borrow(&arc[k], level, &deficit)
            if k < trips:
                self.owner[arc[k].head], self.position[arc[k].head] = route, k
        self.depot[route], self.deficit[route] = depot, deficit
        self.cost[route] = cost + self.connector.vehicle_cost if trips else 0
        self.fleet += trips > 0
        self.sent[depot] += trips > 0
        if deficit > 0 and not was_short:
            self.short.push_back(route)
        elif was_short and deficit == 0:
            self.short.erase(find(self.short.begin(), self.short.end(), route))
        self.short_routes = self.short.size()
        level = cost = deficit = 0
        for k in range(trips, -1, -1):
            gap[k].need, gap[k].cost_after, gap[k].deficit_after = level, cost, deficit
            cost += arc[k].cost
            deficit += max(0.0, level - arc[k].max_out)
            level = backward(&arc[k], min(level, arc[k].max_out))
        return 0

    cdef int book(self, int route, const vector[Arc]& before) except -1 nogil:
        """Take the route's plugs in place of those it had, but not for longer than fills it."""
        cdef double level = self.connector.capacity, deficit = 0
        cdef size_t k, kept = 0
        cdef Arc* arc
        cdef int stop
        for k in range(before.size()):
            give_back(self.free.data(), &before[k])
        for k in range(self.holders.size()):
            self.holders[kept] = self.holders[k]
            kept += self.holders[k].route != route
        self.holders.resize(kept)
        for k in range(self.arcs[route].size()):
            arc = &self.arcs[route][k]
            if holds_plug(arc):
                stop = arc.first_slot + max(1, slots_to_fill(self.connector, arc, level))
                if stop < arc.stop_slot:
                    self.rehold(arc, arc.first_slot, stop)
                take(self.free.data(), arc)
                self.holders.push_back(Holder(arc.first_slot, arc.stop_slot, route, k))
            level = borrow(arc, level, &deficit)
        return 0

    cdef bint rehold(self, Arc* arc, int first, int stop) noexcept nogil:
        """Give a shaped arc other slots, and their toll. Return whether any level can take it."""
        cdef Window window = self.connector.window(arc)
        arc.cost -= toll(arc, self.worth[arc.tail], self.worth[arc.head])
        self.connector.hold(arc, &window, first, stop)
        cdef bint possible = self.connector.shape(arc)
        arc.cost += toll(arc, self.worth[arc.tail], self.worth[arc.head])
        return possible

    cdef double plan(self, int route, int depot, vector[Arc]& arcs) except -1 nogil:
        """The best arcs for the route's trips from this depot, and their value."""
        cdef vector[int] ends
        cdef vector[Arc] held
        cdef Arc arc
        cdef int k
        for arc in self.arcs[route]:
            if holds_plug(&arc):
                arc.cost -= toll(&arc, self.worth[arc.tail], self.worth[arc.head])
                held.push_back(arc)
        ends.push_back(self.connector.trips + depot)
        for k in range(size(self, route)):
            ends.push_back(self.gaps[route][k].head)
        ends.push_back(self.connector.trips + depot)
        cdef double penalty = marginal_fine(self, route), deficit = 0
        if plan_route(self.connector, ends, 0, penalty, &self.worth[0], held, arcs) == INFINITY:
            return INFINITY
        cdef double cost = self.connector.vehicle_cost, level = self.connector.capacity
        for k in range(<int> arcs.size()):
            cost += arcs[k].cost
            level = borrow(&arcs[k], level, &deficit)
        return cost + self.weight[route] * fine(self, deficit)

    cdef int assemble(self, const Splice* splice, vector[Arc]& arcs) except -1 nogil:
        cdef vector[Arc]* host = &self.arcs[splice.host]
        cdef vector[Arc]* guest = &self.arcs[splice.guest]
        arcs.clear()
        if splice.first == splice.last and splice.stop - splice.start == size(self, splice.host):
            arcs.push_back(idle_arc(self.connector, self.depot[splice.host]))
            return 0
        arcs.insert(arcs.end(), host.begin(), host.begin() + splice.start)
        if splice.first < splice.last:
            arcs.push_back(splice.entry)
            arcs.insert(arcs.end(), guest.begin() + splice.first + 1, guest.begin() + splice.last)
        arcs.push_back(splice.exit)
        arcs.insert(arcs.end(), host.begin() + splice.stop + 1, host.end())
        return 0


cdef Arc idle_arc(Connector connector, int depot) noexcept nogil:
    cdef Arc arc
    shape_drive(&arc, 0, connector.capacity)
    arc.tail = arc.head = connector.trips + depot
    arc.cost = 0
    return arc
