"""A schedule under local search: routes that may run short of energy, at a price."""

cimport cython
from libc.math cimport INFINITY
from libcpp.algorithm cimport find

from evsp._ext.core.charging cimport backward, shape_drive
from evsp._ext.network.route_charging cimport add_held_arc, ends_of, held_arcs, holds_of, plan_route
from evsp._ext.network.connector cimport Window
from evsp._ext.core.commodities cimport has_room, may_move, read_commodities, send
from evsp._ext.annealing.links cimport lagrangian_of
from evsp._ext.network.plugs cimport give_back, holds_plug, slots_to_fill, take
from evsp._ext.core.lagrangian_costs cimport borrow

import numpy as np

from evsp._ext.core.types import Route


@cython.final
cdef class Solution:
    def __init__(self, list kinds, commodities, double penalty, multipliers):
        """`kinds` has each kind's links, and `multipliers` one per kind and trip."""
        cdef Connector connector = (<Links?> kinds[0]).connector
        self.kinds, self.connector, self.penalty = kinds, connector, penalty
        if np.shape(multipliers) != (len(kinds), connector.trips):
            raise ValueError("expected one multiplier per kind and trip")
        self.multipliers = np.pad(multipliers, ((0, 0), (0, connector.depots)))
        read_commodities(&self.commodities, commodities)
        for kind in commodities.kind:
            self.commodity_links.push_back(<PyObject*> <Links?> kinds[kind])
        self.free = connector.plugs
        self.holders.resize(connector.rows // BUCKET + 1)
        self.owner.assign(connector.trips, -1)
        self.position.resize(connector.trips)

    def add(self, commodities, trips, holds=()):
        """Add a route from the best of `commodities` with room. Return whether one can run it.

        The plugs of its `holds` must be free.
        """
        cdef vector[int] ends
        cdef vector[Arc] held, arcs, best_arcs
        cdef double cost, best = INFINITY
        cdef int commodity, kind, chosen = -1
        cdef Connector connector
        for commodity in commodities:
            kind = self.commodities.at.at(commodity).kind
            connector = (<Links> self.kinds[kind]).connector
            if has_room(&self.commodities, commodity):
                ends = ends_of(connector, self.commodities.at[commodity].depot, trips)
                held = held_arcs(connector, ends, holds)
                cost = fixed_cost(self, commodity) + plan_route(
                    connector, ends, 0, self.penalty, &self.multipliers[kind, 0], held, arcs
                )
                if cost < best:
                    best, chosen, best_arcs = cost, commodity, arcs
        if chosen >= 0:
            self.store(self.unused_route(chosen), chosen, best_arcs)
        return chosen >= 0

    def moves(self):
        """(route, its commodity, another with room, the rises in cost and deficit) for all."""
        cdef vector[Arc] arcs
        cdef int route, old, new
        cdef double cost, deficit
        for route in range(<int> self.arcs.size()):
            for new in range(<int> self.commodities.at.size() if size(self, route) else 0):
                old = self.commodity[route]
                if new != old and may_move(&self.commodities, old, new) and (
                    self.plan(route, new, arcs) < INFINITY
                ):
                    cost = self.tally(new, arcs, &deficit) - self.cost[route]
                    yield route, old, new, cost, deficit - self.deficit[route]

    def move(self, int route, int commodity):
        """Make one of the `moves`. Return whether there was still room."""
        cdef vector[Arc] arcs
        self.commodities.at.at(commodity)
        cdef bint possible = may_move(&self.commodities, self.commodity.at(route), commodity) and (
            size(self, route) and self.plan(route, commodity, arcs) < INFINITY
        )
        if possible:
            self.store(route, commodity, arcs)
        return possible

    def routes(self):
        routes = []
        cdef int route, k
        for route in range(<int> self.arcs.size()):
            trips = tuple([self.gaps[route][k].head for k in range(size(self, route))])
            if trips:
                holds = holds_of(self.arcs[route])
                routes.append(Route(self.commodity[route], trips, self.cost[route], holds))
        return routes

    def deficits(self):
        """Of the `routes`."""
        return np.array([self.deficit[k] for k in range(<int> self.arcs.size()) if size(self, k)])

    @property
    def total_cost(self):
        return sum(self.cost)

    @property
    def total_deficit(self):
        return sum(self.deficit)

    def reweigh(self, double rise, double decay, double excused):
        """Penalise the routes that lack more than `excused` more heavily than the usual route."""
        cdef int route
        for route in self.short:
            if self.deficit[route] > excused:
                self.weight[route] *= rise
        cdef double usual = np.median(self.weight) / decay
        for route in range(<int> self.weight.size()):
            self.weight[route] = min(1e6, max(1.0, self.weight[route] / usual))

    def restrain(self, double most, double energy):
        """Cap the weights at `most`, or more where under `energy` is lacking.

        A heavier route would pass its deficit on, however much that grew by it. Returns the
        largest deficit of those that were capped.
        """
        cdef int route
        cdef double cap, largest = 0
        for route in self.short:
            cap = most * max(1.0, energy / self.deficit[route])
            if self.weight[route] > cap:
                self.weight[route], largest = cap, max(largest, self.deficit[route])
        return largest

    cdef int unused_route(self, int commodity) except -1 nogil:
        cdef size_t route = 0
        cdef vector[Arc] idle
        while route < self.arcs.size() and size(self, route) > 0:
            route += 1
        if route == self.arcs.size():
            self.arcs.resize(route + 1)
            self.gaps.resize(route + 1)
            self.commodity.push_back(commodity)
            self.links.push_back(NULL)
            self.vehicle_cost.push_back(0)
            self.cost.push_back(0)
            self.weight.push_back(1)
            self.deficit.push_back(0)
        idle.push_back(idle_arc(self, commodity))
        self.store(route, commodity, idle)
        return route

    cdef int store(self, int route, int commodity, vector[Arc]& arcs) except -1 nogil:
        """Swap `arcs` in as the route's."""
        self.fleet -= size(self, route) > 0
        send(&self.commodities, self.commodity[route], -(size(self, route) > 0))
        self.commodity[route], self.links[route] = commodity, self.commodity_links[commodity]
        self.vehicle_cost[route] = fixed_cost(self, commodity)
        cdef bint was_short = self.deficit[route] > 0
        self.arcs[route].swap(arcs)
        if self.connector.rows > self.connector.trips:
            self.book((<Links> self.links[route]).connector, route, arcs)
        self.gaps[route].resize(self.arcs[route].size())
        cdef int trips = size(self, route), k
        cdef const Arc* arc = self.arcs[route].data()
        cdef Gap* gap = self.gaps[route].data()
        cdef double level = (<Links> self.links[route]).connector.start_level, cost = 0, deficit = 0
        for k in range(trips + 1):
            gap[k].tail, gap[k].head = arc[k].tail, arc[k].head
            gap[k].level, gap[k].cost_before, gap[k].deficit_before = level, cost, deficit
            cost += arc[k].cost
            level = borrow(&arc[k], level, &deficit)
            if k < trips:
                self.owner[arc[k].head], self.position[arc[k].head] = route, k
        self.deficit[route] = deficit
        self.cost[route] = cost + self.vehicle_cost[route] if trips else 0
        self.fleet += trips > 0
        send(&self.commodities, commodity, trips > 0)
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

    cdef int book(self, Connector connector, int route, const vector[Arc]& before) except -1 nogil:
        """Take the route's plugs in place of those it had, but not for longer than fills it."""
        cdef double level = connector.start_level, deficit = 0
        cdef size_t k
        cdef Arc* arc
        cdef int stop
        for k in range(before.size()):
            if holds_plug(&before[k]):
                give_back(self.free.data(), &before[k])
                strike_off(self, &before[k], route)
        for k in range(self.arcs[route].size()):
            arc = &self.arcs[route][k]
            if holds_plug(arc):
                stop = arc.first_slot + max(1, slots_to_fill(connector, arc, level))
                if stop < arc.stop_slot:
                    self.rehold(<Links> self.links[route], arc, arc.first_slot, stop)
                take(self.free.data(), arc)
                enlist(self, arc, route, k)
            level = borrow(arc, level, &deficit)
        return 0

    cdef bint rehold(self, Links links, Arc* arc, int first, int stop) noexcept nogil:
        """Give a shaped arc other slots and their cost. Return whether any level can take it."""
        cdef Window window = links.connector.window(arc)
        arc.cost -= lagrangian_of(links, arc)
        links.connector.hold(arc, &window, first, stop)
        cdef bint possible = links.connector.shape(arc)
        arc.cost += lagrangian_of(links, arc)
        return possible

    cdef double plan(self, int route, int commodity, vector[Arc]& arcs) except -1 nogil:
        """The best arcs for the route's trips from this commodity, and their value."""
        cdef PyObject* connector = <PyObject*> (<Links> self.commodity_links[commodity]).connector
        cdef vector[int] ends
        cdef vector[Arc] held
        cdef const Arc* arc
        cdef int depot = self.commodities.at[commodity].depot, k
        ends.assign(size(self, route) + 2, self.connector.trips + depot)
        for k in range(size(self, route)):
            ends[k + 1] = self.gaps[route][k].head
        for k in range(size(self, route) + 1):
            arc = &self.arcs[route][k]
            if holds_plug(arc):
                add_held_arc(
                    <Connector> connector, ends[k], ends[k + 1], arc.first_slot, arc.stop_slot, held
                )
        cdef const double* multipliers = &self.multipliers[self.commodities.at[commodity].kind, 0]
        cdef double penalty = penalty_rate(self, route), deficit
        if plan_route(<Connector> connector, ends, 0, penalty, multipliers, held, arcs) == INFINITY:
            return INFINITY
        cdef double cost = self.tally(commodity, arcs, &deficit)
        return cost + self.weight[route] * penalty_of(self, deficit)

    cdef double tally(self, int commodity, const vector[Arc]& arcs, double* deficit) noexcept nogil:
        """The cost of a route along these arcs, and its deficit."""
        cdef double cost = fixed_cost(self, commodity)
        cdef double level = (<Links> self.commodity_links[commodity]).connector.start_level
        cdef size_t k
        deficit[0] = 0
        for k in range(arcs.size()):
            cost += arcs[k].cost
            level = borrow(&arcs[k], level, deficit)
        return cost

    cdef int assemble(
        self, const Splice* splice, const Arc* inner, vector[Arc]& arcs
    ) except -1 nogil:
        """`inner` are the arcs between the guest's trips."""
        cdef vector[Arc]* host = &self.arcs[splice.host]
        arcs.clear()
        if splice.first == splice.last and splice.stop - splice.start == size(self, splice.host):
            arcs.push_back(idle_arc(self, self.commodity[splice.host]))
            return 0
        arcs.insert(arcs.end(), host.begin(), host.begin() + splice.start)
        if splice.first < splice.last:
            arcs.push_back(splice.entry)
            arcs.insert(arcs.end(), inner, inner + splice.last - splice.first - 1)
        arcs.push_back(splice.exit)
        arcs.insert(arcs.end(), host.begin() + splice.stop + 1, host.end())
        return 0


cdef Arc idle_arc(Solution sol, int commodity) noexcept nogil:
    cdef Arc arc
    shape_drive(&arc, 0, (<Links> sol.commodity_links[commodity]).connector.capacity)
    arc.tail = arc.head = sol.connector.trips + sol.commodities.at[commodity].depot
    arc.cost = 0
    return arc
