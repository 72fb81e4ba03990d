"""Simulated annealing on a draft: routes trade tails, stretches of trips and depots."""

cimport cython
from libc.math cimport INFINITY, log
from libcpp.algorithm cimport partial_sort
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from evsp._ext.charging cimport Arc
from evsp._ext.clock cimport Clock
from evsp._ext.connector cimport Connector
from evsp._ext.draft cimport Draft, Splice

cdef enum:
    NEIGHBOURS = 24   # promising successors kept per trip
    LOOK_AHEAD = 600  # reachable trips that they are chosen from
    LONGEST_STRETCH = 8


@cython.final
cdef class Annealer:
    cdef Clock clock
    cdef Draft draft
    cdef unsigned long long state
    cdef int least_fleet
    cdef vector[vector[int]] neighbours
    cdef vector[Arc] first_arcs, second_arcs

    def __init__(self, Connector connector, double wait_cost, seed, Clock clock):
        """`wait_cost` per unit of time ranks successors, beside the cost of driving to them."""
        self.clock, self.state = clock, seed
        cdef Draft draft = Draft(connector, None, 0)
        cdef vector[pair[double, int]] ranked
        cdef int tail, head, k
        cdef double cost
        self.neighbours.resize(connector.trips)
        with nogil:
            for tail in range(connector.trips):
                clock.poll()
                ranked.clear()
                for head in range(tail + 1, connector.trips):
                    cost = draft.drive_cost(tail, head)
                    if cost < INFINITY:
                        cost += wait_cost * connector.heads[head].time
                        ranked.push_back(pair[double, int](cost, head))
                        if ranked.size() == LOOK_AHEAD:
                            break
                k = min(<int> NEIGHBOURS, <int> ranked.size())
                partial_sort(ranked.begin(), ranked.begin() + k, ranked.end())
                for head in range(k):
                    self.neighbours[tail].push_back(ranked[head].second)

    def run(self, Draft draft, long long moves, double temperature, int least_fleet):
        """Try so many moves. None takes the fleet under `least_fleet`."""
        cdef int trips = draft.connector.trips, trip, kind
        cdef long long move
        cdef double allowance
        if trips != <int> self.neighbours.size() or min(draft.owner) < 0:
            raise ValueError("the draft must serve every trip")
        self.draft, self.least_fleet = draft, least_fleet
        with nogil:
            for move in range(moves):
                if move % 4096 == 0:
                    self.clock.poll()
                trip, kind = self.pick_trip(), self.below(256)
                allowance = -temperature * log((self.below(1 << 30) + 1.0) / (1 << 30))
                if kind == 0:
                    self.replan(draft.owner[trip], allowance)
                elif kind == 1:
                    self.split(trip, allowance)
                else:
                    self.trade(trip, kind % 2, allowance)

    def add_vehicle(self, Draft draft):
        """Split the route that is shortest of energy where it helps most. Return if one could."""
        deficits = list(draft.deficit)
        cdef int route = deficits.index(max(deficits)), spare, k, depot
        cdef double value, best = INFINITY
        cdef Splice a, b, best_a, best_b
        cdef int best_depot = -1
        self.draft = draft
        for depot in range(draft.connector.depots):
            if draft.sent[depot] >= draft.limits[depot]:
                continue
            spare = draft.unused_route(depot)
            for k in range(1, draft.size(route)):
                pair_up(&a, &b, route, k, draft.size(route), spare, 0, 0)
                value = draft.evaluate(&a) + draft.evaluate(&b)
                if value < best:
                    best, best_a, best_b, best_depot = value, a, b, depot
        if best_depot >= 0:
            draft.unused_route(best_depot)
            self.apply(&best_a, &best_b)
        return best_depot >= 0

    cdef inline int below(self, unsigned long long bound) noexcept nogil:
        # A linear congruential generator; only its high bits are used.
        self.state = self.state * 6364136223846793005ULL + 1442695040888963407ULL
        return ((self.state >> 32) * bound) >> 32

    cdef int pick_trip(self) noexcept nogil:
        """Any trip, with a liking for those of routes that run short."""
        cdef int trip = self.below(self.neighbours.size()), _
        if self.draft.short_routes:
            for _ in range(8):
                if self.draft.deficit[self.draft.owner[trip]] > 0:
                    break
                trip = self.below(self.neighbours.size())
        return trip

    cdef int first_reachable(self, int trip, int route, int position) noexcept nogil:
        while position < self.draft.size(route) and (
            self.draft.gaps[route][position].head <= trip
            or self.draft.drive_cost(trip, self.draft.gaps[route][position].head) == INFINITY
        ):
            position += 1
        return position

    cdef int trade(self, int trip, bint whole_tail, double allowance) except -1 nogil:
        """Let `trip` be followed by a stretch of another route, which gets what is displaced."""
        cdef int host = self.draft.owner[trip], start = self.draft.position[trip] + 1
        cdef int guest, first, last, stop, other
        cdef Splice a, b
        if self.neighbours[trip].size() and self.below(8):
            other = self.neighbours[trip][self.below(self.neighbours[trip].size())]
            guest, first = self.draft.owner[other], self.draft.position[other]
        else:
            guest = self.draft.owner[self.below(self.neighbours.size())]
            first = self.first_reachable(trip, guest, 0)
        if guest == host:
            return 0
        stop, last = self.draft.size(host), self.draft.size(guest)
        if not whole_tail and first < last:
            last = min(last, first + 1 + self.below(1 + self.below(LONGEST_STRETCH)))
            stop = self.first_reachable(self.draft.gaps[guest][last].tail, host, start)
        if self.draft.fleet <= self.least_fleet and start == stop and (
            last - first == self.draft.size(guest)
        ):
            return 0
        pair_up(&a, &b, host, start, stop, guest, first, last)
        return self.attempt(&a, &b, allowance)

    cdef int split(self, int trip, double allowance) except -1 nogil:
        """Give the rest of a route to one more vehicle, if driving less pays for it."""
        cdef int route = self.draft.owner[trip], depot = self.below(self.draft.sent.size())
        cdef Splice a, b
        if self.draft.sent[depot] >= self.draft.limits[depot] or self.draft.deficit[route] > 0:
            return 0
        pair_up(
            &a, &b, route, self.draft.position[trip] + 1, self.draft.size(route),
            self.draft.unused_route(depot), 0, 0,
        )
        return self.attempt(&a, &b, allowance)

    cdef int attempt(self, Splice* a, Splice* b, double allowance) except -1 nogil:
        allowance += self.draft.value(a.host) + self.draft.value(b.host)
        cdef double least = self.draft.estimate(b)
        if least >= allowance or least + self.draft.estimate(a) >= allowance:
            return 0
        allowance -= self.draft.evaluate(a)
        if least < allowance and self.draft.evaluate(b) < allowance:
            self.apply(a, b)
        return 0

    cdef int apply(self, const Splice* a, const Splice* b) except -1 nogil:
        self.draft.assemble(a, self.first_arcs)
        self.draft.assemble(b, self.second_arcs)
        self.draft.store(a.host, self.draft.depot[a.host], self.first_arcs)
        return self.draft.store(b.host, self.draft.depot[b.host], self.second_arcs)

    cdef int replan(self, int route, double allowance) except -1 nogil:
        """Choose a route's stations afresh, from any depot; a full depot gives a route back."""
        cdef int home = self.draft.depot[route], depot = self.below(self.draft.sent.size())
        cdef int other = -1
        if depot != home and self.draft.sent[depot] >= self.draft.limits[depot]:
            other = self.draft.owner[self.below(self.neighbours.size())]
            if self.draft.depot[other] != depot:
                return 0
            allowance += self.draft.value(other) - self.draft.plan(other, home, self.second_arcs)
        if self.draft.plan(route, depot, self.first_arcs) < self.draft.value(route) + allowance:
            self.draft.store(route, depot, self.first_arcs)
            if other >= 0:
                self.draft.store(other, home, self.second_arcs)
        return 0


cdef inline void pair_up(
    Splice* a, Splice* b, int host, int start, int stop, int guest, int first, int last
) noexcept nogil:
    a.host, a.start, a.stop, a.guest, a.first, a.last = host, start, stop, guest, first, last
    b.host, b.start, b.stop, b.guest, b.first, b.last = guest, first, last, host, start, stop
