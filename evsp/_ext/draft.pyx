"""A schedule under local search: routes that may run short of energy, at a price."""

cimport cython
from libc.math cimport INFINITY

from evsp._ext.charging cimport backward, forward, shape_drive
from evsp._ext.charging_plan cimport plan_route


@cython.final
cdef class Draft:
    def __init__(self, Connector connector, const double[::1] limits, double penalty):
        self.connector, self.limits, self.penalty = connector, limits, penalty
        self.sent.resize(connector.depots)
        self.owner.assign(connector.trips, -1)
        self.position.resize(connector.trips)

    def add(self, depots, trips):
        """Add a route from the cheapest of `depots` with room. Return whether one can run it."""
        if not all([0 <= trip < self.connector.trips for trip in trips]):
            raise IndexError("no such trip")
        cdef vector[int] ends = [0, *trips, 0]
        cdef vector[Arc] arcs, best_arcs
        cdef double cost, best = INFINITY
        cdef int depot, chosen = -1
        for depot in depots:
            if self.sent.at(depot) < self.limits[depot]:
                ends[0] = ends[ends.size() - 1] = self.connector.trips + depot
                cost = plan_route(self.connector, ends, 0, self.penalty, arcs)
                if cost < best:
                    best, chosen, best_arcs = cost, depot, arcs
        if chosen >= 0:
            self.store(self.unused_route(chosen), chosen, best_arcs)
        return chosen >= 0

    def routes(self):
        """(depot, trips, cost) per vehicle."""
        routes = []
        cdef int route, k
        for route in range(<int> self.arcs.size()):
            trips = tuple([self.gaps[route][k].head for k in range(self.size(route))])
            if trips:
                routes.append((self.depot[route], trips, self.cost[route]))
        return routes

    @property
    def total_cost(self):
        return sum(self.cost)

    cdef inline int size(self, int route) noexcept nogil:
        return <int> self.arcs[route].size() - 1

    cdef inline double value(self, int route) noexcept nogil:
        return self.cost[route] + self.penalty * self.deficit[route]

    cdef int unused_route(self, int depot) except -1 nogil:
        cdef size_t route = 0
        cdef vector[Arc] idle
        while route < self.arcs.size() and self.size(route) > 0:
            route += 1
        if route == self.arcs.size():
            self.arcs.resize(route + 1)
            self.gaps.resize(route + 1)
            self.depot.push_back(depot)
            self.cost.push_back(0)
            self.deficit.push_back(0)
        idle.push_back(idle_arc(self.connector, depot))
        self.store(route, depot, idle)
        return route

    cdef int store(self, int route, int depot, vector[Arc]& arcs) except -1 nogil:
        """Swap `arcs` in as the route's."""
        self.fleet -= self.size(route) > 0
        self.sent[self.depot[route]] -= self.size(route) > 0
        self.short_routes -= self.deficit[route] > 0
        self.arcs[route].swap(arcs)
        self.gaps[route].resize(self.arcs[route].size())
        cdef int size = self.size(route), k
        cdef const Arc* arc = self.arcs[route].data()
        cdef Gap* gap = self.gaps[route].data()
        cdef double level = self.connector.capacity, cost = 0, deficit = 0
        for k in range(size + 1):
            gap[k].tail, gap[k].head = arc[k].tail, arc[k].head
            gap[k].level, gap[k].cost_before, gap[k].deficit_before = level, cost, deficit
            cost += arc[k].cost
            level = borrow(&arc[k], level, &deficit)
            if k < size:
                self.owner[arc[k].head], self.position[arc[k].head] = route, k
        self.depot[route], self.deficit[route] = depot, deficit
        self.cost[route] = cost + self.connector.vehicle_cost if size else 0
        self.fleet += size > 0
        self.sent[depot] += size > 0
        self.short_routes += deficit > 0
        level = cost = deficit = 0
        for k in range(size, -1, -1):
            gap[k].need, gap[k].cost_after, gap[k].deficit_after = level, cost, deficit
            cost += arc[k].cost
            deficit += max(0.0, level - arc[k].max_out)
            level = backward(&arc[k], min(level, arc[k].max_out))
        return 0

    cdef double plan(self, int route, int depot, vector[Arc]& arcs) except -1 nogil:
        """The best arcs for the route's trips from this depot, and their value."""
        cdef vector[int] ends
        cdef int k
        ends.push_back(self.connector.trips + depot)
        for k in range(self.size(route)):
            ends.push_back(self.gaps[route][k].head)
        ends.push_back(self.connector.trips + depot)
        return self.connector.vehicle_cost + plan_route(self.connector, ends, 0, self.penalty, arcs)

    cdef inline double drive_cost(self, int tail, int head) noexcept nogil:
        """The cost of driving straight there; infinite if a trip cannot be reached that way."""
        cdef int trips = self.connector.trips
        cdef int origin = self.connector.tails[tail].place
        cdef int destination = self.connector.heads[head].place
        cdef double cost = self.connector.cost[origin, destination], arrival
        if tail >= trips or head >= trips:
            return cost if cost < INFINITY else 0
        arrival = self.connector.tails[tail].time + self.connector.tails[tail].layover
        arrival += self.connector.time[origin, destination] - self.connector.time_tolerance
        return cost if tail < head and arrival <= self.connector.heads[head].time else INFINITY

    cdef double estimate(self, const Splice* splice) noexcept nogil:
        """A quick lower estimate of `evaluate`."""
        cdef const Gap* start = &self.gaps[splice.host][splice.start]
        cdef const Gap* stop = &self.gaps[splice.host][splice.stop]
        cdef const Gap* guest = self.gaps[splice.guest].data()
        cdef double cost = self.connector.vehicle_cost + start.cost_before + stop.cost_after
        cost += self.penalty * (start.deficit_before + stop.deficit_after)
        if splice.first == splice.last:
            if min(start.tail, stop.head) >= self.connector.trips:
                return 0
            return cost + self.drive_cost(start.tail, stop.head)
        cost += guest[splice.last].cost_before - guest[splice.first + 1].cost_before
        cost += self.drive_cost(start.tail, guest[splice.first].head)
        return cost + self.drive_cost(guest[splice.last].tail, stop.head)

    cdef bint link(self, int tail, int head, double level, double need, Arc* arc) except -1 nogil:
        """Choose the arc of least cost and deficit; of equals, the one that charges most."""
        cdef double best = INFINITY, best_level = 0, value, deficit, reached
        cdef size_t k
        self.options.clear()
        self.connector.connect(tail, head, 0, self.options)
        for k in range(self.options.size()):
            deficit = 0
            reached = borrow(&self.options[k], level, &deficit)
            value = self.options[k].cost + self.penalty * (deficit + max(0.0, need - reached))
            if value < best or (value == best and reached > best_level):
                best, best_level, arc[0] = value, reached, self.options[k]
        return best < INFINITY

    cdef double evaluate(self, Splice* splice) except -1 nogil:
        """Choose the splice's new arcs, and return the value of the route that results."""
        cdef const Gap* start = &self.gaps[splice.host][splice.start]
        cdef const Gap* stop = &self.gaps[splice.host][splice.stop]
        cdef const Gap* guest = self.gaps[splice.guest].data()
        cdef const Arc* guest_arcs = self.arcs[splice.guest].data()
        cdef double level = start.level, deficit = start.deficit_before + stop.deficit_after
        cdef double cost = self.connector.vehicle_cost + start.cost_before + stop.cost_after
        cdef int tail = start.tail, k
        if splice.first < splice.last:
            if not self.link(
                tail, guest[splice.first].head, level, guest[splice.first].need, &splice.entry
            ):
                return INFINITY
            cost += splice.entry.cost
            level = borrow(&splice.entry, level, &deficit)
            for k in range(splice.first + 1, splice.last):
                cost += guest_arcs[k].cost
                level = borrow(&guest_arcs[k], level, &deficit)
            tail = guest[splice.last].tail
        elif min(tail, stop.head) >= self.connector.trips:
            splice.exit = idle_arc(self.connector, self.depot[splice.host])
            return 0
        if not self.link(tail, stop.head, level, stop.need, &splice.exit):
            return INFINITY
        level = borrow(&splice.exit, level, &deficit)
        return cost + splice.exit.cost + self.penalty * (deficit + max(0.0, stop.need - level))

    cdef int assemble(self, const Splice* splice, vector[Arc]& arcs) except -1 nogil:
        cdef vector[Arc]* host = &self.arcs[splice.host]
        cdef vector[Arc]* guest = &self.arcs[splice.guest]
        arcs.clear()
        arcs.insert(arcs.end(), host.begin(), host.begin() + splice.start)
        if splice.first < splice.last:
            arcs.push_back(splice.entry)
            arcs.insert(arcs.end(), guest.begin() + splice.first + 1, guest.begin() + splice.last)
        arcs.push_back(splice.exit)
        arcs.insert(arcs.end(), host.begin() + splice.stop + 1, host.end())
        return 0


cdef inline double borrow(const Arc* arc, double level, double* deficit) noexcept nogil:
    deficit[0] += max(0.0, arc.min_in - level)
    return forward(arc, max(level, arc.min_in))


cdef Arc idle_arc(Connector connector, int depot) noexcept nogil:
    cdef Arc arc
    shape_drive(&arc, 0, connector.capacity)
    arc.tail = arc.head = connector.trips + depot
    arc.cost = 0
    return arc
