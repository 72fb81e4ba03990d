"""Simulated annealing: routes exchange tails (2-opt*), stretches (CROSS), commodities and plugs."""

cimport cython
from libc.math cimport INFINITY
from libcpp.vector cimport vector

from evsp._ext.annealing.trip_index cimport TripIndex, first_from
from evsp._ext.core.charging cimport Arc
from evsp._ext.core.clock cimport Clock
from evsp._ext.network.connector cimport Connector, Head, Tail, Window
from evsp._ext.annealing.solution cimport BUCKET, Solution, Gap, Holder, size, value
from evsp._ext.core.commodities cimport Commodities, has_room, may_move
from evsp._ext.annealing.links cimport Links, in_time, lagrangian_of
from evsp._ext.network.plugs cimport holds_plug, slots_to_fill
from evsp._ext.annealing.ejection cimport eject
from evsp._ext.annealing.exchange cimport Exchanger
from evsp._ext.annealing.rechaining cimport Link, cheapest_chain

import numpy as np

cdef enum:
    PLACE_DOUBLINGS = 4   # a partner is at one of the 16 nearest places
    TIME_DOUBLINGS = 7    # and within 128 trips there, as a spare vehicle may wait for hours
    LONGEST_STRETCH = 12  # trips
    MARGIN = 3            # temperatures; first links that cost more seldom lead to a gain
    QUANTILES = 2048      # of the exponential distribution, looked up in place of a logarithm
    SHIFT_DOUBLINGS = 5   # an end of a hold moves by up to 32 slots

cdef enum:  # each move's share of the DRAWS; exchanges get the rest, and those that do not apply
    DRAWS = 1024
    REPLAN = 2
    SPLIT = 2
    RECHARGE = 160

cdef enum:  # chances in 256
    FOCUS = 64      # that a move starts at a route that runs short
    TAILS = 64      # that an exchange is of whole tails
    ANY_ROUTE = 16  # that it takes any route as the partner
    HOLDER = 160    # that a recharge starts at a connection that holds a plug
    SHIFT = 200     # that it keeps to the slots that it has, if any


@cython.final
cdef class Annealer:
    cdef Clock clock
    cdef Connector connector  # these two are any kind's, for what all share
    cdef Links links
    cdef readonly list kinds  # the links of each
    cdef Solution sol
    cdef Exchanger exchanger
    cdef TripIndex departures, arrivals
    cdef unsigned long long state
    cdef const double[::1] exponential
    cdef vector[Arc] first_arcs, second_arcs
    cdef double margin
    cdef char[128] _apart  # so that two threads' annealers share no cache line

    def __init__(self, connectors, arrays, seed, Clock clock):
        self.kinds, self.exchanger = [Links(connector) for connector in connectors], Exchanger()
        self.connector, self.links = connectors[0], self.kinds[0]
        self.clock, self.state = clock, seed
        self.exponential = -np.log((np.arange(QUANTILES) + 0.5) / QUANTILES)
        trips = slice(arrays.trips)
        origins, ends = arrays.head_place[trips], arrays.tail_place[trips]
        places = np.concatenate([arrays.head_place, arrays.tail_place])
        near = 1 << PLACE_DOUBLINGS
        self.departures = TripIndex(origins, arrays.head_time[trips], places, arrays.time, near)
        self.arrivals = TripIndex(ends, arrays.tail_time[trips], places, arrays.time, near)

    def run(self, Solution sol, long long steps, double temperature, int least_fleet, bint repair):
        """Search for so many steps, or with `repair`, until no route runs short.

        No move takes the fleet under `least_fleet`. Returns the steps taken.
        """
        cdef int route, moves = 0
        self.take_up(sol, least_fleet)
        self.margin = MARGIN * temperature
        with nogil:
            while self.exchanger.steps < steps:
                if repair and not sol.short_routes and sol.fleet <= least_fleet:
                    break
                if moves % 2048 == 0:
                    self.clock.poll()
                moves += 1
                if sol.short_routes and self.below(256) < FOCUS:
                    route = sol.short[self.below(sol.short_routes)]
                else:
                    route = sol.owner[self.any_trip()]
                self.move(route, temperature, repair)
        return self.exchanger.steps

    cdef inline int move(self, int route, double temperature, bint repair) except -1 nogil:
        """Draw a move. Each is made if it adds less than `allowance`, and counts its steps."""
        cdef int gap = self.below(size(self.sol, route) + 1), draw = self.below(DRAWS)
        cdef double allowance = temperature * self.exponential[self.below(QUANTILES)]
        if draw < REPLAN:
            return self.replan(route, allowance)
        if draw < REPLAN + SPLIT and not repair:
            return self.split(route, gap, allowance)
        if draw >= DRAWS - RECHARGE and self.connector.rows > self.connector.trips:
            return self.recharge(route, gap, allowance)
        return self.exchange(route, gap, allowance)

    def add_vehicle(self, Solution sol, commodities):
        """Split the route that is shortest of energy where it helps most. Return if one could."""
        deficits = list(np.multiply(sol.deficit, sol.weight))
        cdef int route = deficits.index(max(deficits)), k, commodity, chosen = -1, best_gap = 0
        cdef int known = sol.commodities.at.size()
        cdef double change, best = INFINITY
        self.take_up(sol, sol.fleet + 1)
        for commodity in commodities:
            if not 0 <= commodity < known or not has_room(&sol.commodities, commodity):
                continue
            for k in range(1, size(sol, route)):
                change = self.exchanger.search(sol.unused_route(commodity), 0, route, k, 0, best, 0)
                if change < best:
                    best, chosen, best_gap = change, commodity, k
        if chosen >= 0:
            self.attempt(sol.unused_route(chosen), 0, route, best_gap, 0, INFINITY)
        return chosen >= 0

    def drop_vehicle(self, Solution sol):
        """At the least rise in cost and penalties. Return the steps taken."""
        cdef vector[Link] chain
        cdef int host, guest, head
        self.take_up(sol, sol.fleet - 1)
        with nogil:
            self.exchanger.steps = cheapest_chain(sol, &chain)
            while not chain.empty():
                host, head = sol.owner[chain.back().first], chain.back().second
                guest = sol.owner[head]
                self.attempt(host, size(sol, host), guest, sol.position[head], 0, INFINITY)
                if sol.owner[head] != host:  # as where a depot's hours allow no pull-in
                    break
                chain.pop_back()
        return self.exchanger.steps

    cdef int take_up(self, Solution sol, int least_fleet) except -1:
        cdef int kind, trip
        cdef Links links
        if sol.kinds != self.kinds or not sol.fleet:
            raise ValueError("the solution must have routes, and this annealer's links")
        self.sol = self.exchanger.sol = sol
        self.exchanger.least_fleet, self.exchanger.steps = least_fleet, 0
        for kind, links in enumerate(self.kinds):
            links.free = sol.free.data()
            for trip in range(self.connector.trips):
                links.ends[trip].multiplier = sol.multipliers[kind, trip]
        return 0

    cdef inline int below(self, unsigned long long bound) noexcept nogil:
        # A linear congruential generator; only its high bits are used.
        self.state = self.state * 6364136223846793005ULL + 1442695040888963407ULL
        return ((self.state >> 32) * bound) >> 32

    cdef inline int any_trip(self) noexcept nogil:
        """Of the solution's, which may be one group of a larger one."""
        cdef int trip = self.below(self.connector.trips)
        while self.sol.owner[trip] < 0:
            trip = self.below(self.connector.trips)
        return trip

    cdef inline int small(self, int doublings) noexcept nogil:
        """Under 2 ** doublings, and about as likely in each doubling."""
        return self.below(1 << self.below(doublings + 1))

    cdef int trip_near(self, TripIndex index, int place, double time, bint later) noexcept nogil:
        """A trip of the solution, in the index near that place and time; or -1."""
        cdef int rank = self.small(PLACE_DOUBLINGS) if self.below(2) else 0
        cdef int offset = self.small(TIME_DOUBLINGS), k
        place = index.near[place, rank % index.near.shape[1]]
        later = later or self.below(2)
        k = first_from(index, place, time) + (offset if later else -1 - offset)
        while index.first[place] <= k < index.first[place + 1]:
            if self.sol.owner[index.trip[k]] >= 0:
                return index.trip[k]
            k += 1 if later else -1
        return -1

    cdef int exchange(self, int host, int start, double allowance) except -1 nogil:
        """Find a gap of another route where the two could meet, and exchange from there on."""
        cdef const Gap* gap = &self.sol.gaps[host][start]
        cdef const Head* leaving = &self.connector.heads[gap.head]
        cdef const Tail* arriving = &self.connector.tails[gap.tail]
        cdef int trips = self.connector.trips, kind = self.below(3), other, guest, first, longest
        cdef bint anywhere = self.below(256) < ANY_ROUTE, after = False
        self.exchanger.steps += 2
        if anywhere:
            other = self.any_trip()
        elif gap.tail >= trips or (kind == 0 and gap.head < trips):
            other = self.trip_near(self.departures, leaving.place, leaving.time, False)
        elif kind == 2:
            other, after = self.trip_near(self.arrivals, arriving.place, arriving.time, False), True
        else:
            other = self.trip_near(
                self.departures, arriving.place, self.links.ends[gap.tail].ready, True
            )
        if other < 0 or self.sol.owner[other] == host:
            return 0
        guest = self.sol.owner[other]
        first = 0 if anywhere else self.sol.position[other] + after
        while anywhere and not in_time(self.links, gap.tail, self.sol.gaps[guest][first].head):
            first += 1
        if first == size(self.sol, guest) or self.below(2):
            host, start, guest, first = guest, first, host, start
        longest = 0 if self.below(256) < TAILS else 1 + self.below(LONGEST_STRETCH)
        return self.attempt(host, start, guest, first, longest, allowance)

    cdef int split(self, int route, int gap, double allowance) except -1 nogil:
        """Give the rest of a route to one more vehicle, if driving less pays for it."""
        cdef int commodity = self.below(self.sol.commodities.at.size())
        if not has_room(&self.sol.commodities, commodity) or self.sol.deficit[route] > 0:
            return 0
        return self.attempt(self.sol.unused_route(commodity), 0, route, gap, 0, allowance)

    cdef inline int attempt(
        self, int host, int start, int guest, int first, int longest, double allowance
    ) except -1 nogil:
        if self.exchanger.search(
            host, start, guest, first, longest, allowance, self.margin
        ) < INFINITY:
            self.exchanger.apply()
        return 0

    cdef int recharge(self, int route, int gap, double allowance) except -1 nogil:
        """Mostly on a connection that holds a plug already."""
        cdef int trips = self.connector.trips
        cdef int slot = trips + self.below(self.connector.rows - trips)
        cdef const vector[Holder]* holders = &self.sol.holders[slot // BUCKET]
        cdef Holder holder
        self.exchanger.steps += 1
        if holders.size() and self.below(256) < HOLDER:
            holder = holders[0][self.below(holders.size())]
            route, gap = holder.route, holder.gap
        return self.claim(<Links> self.sol.links[route], route, gap, allowance)

    cdef int claim(self, Links links, int route, int gap, double allowance) except -1 nogil:
        """Claim other slots on a connection: mostly its own, stretched or moved, or else any."""
        cdef Arc arc = self.sol.arcs[route][gap]
        cdef bint afresh = not holds_plug(&arc) or self.below(256) >= SHIFT
        if afresh:
            if not links.visit(arc.tail, arc.head, self.below(1 << 30), &arc):
                return 0
            links.connector.shape(&arc)
            arc.cost += lagrangian_of(links, &arc)
        cdef Window window = links.connector.window(&arc)
        cdef int most = slots_to_fill(links.connector, &arc, self.sol.gaps[route][gap].level)
        most = min(most, window.stop - window.first)
        if most <= 0:
            return 0
        cdef int first = arc.first_slot, stop = arc.stop_slot, length = 1 + self.below(most)
        cdef int shift = 1 + self.small(SHIFT_DOUBLINGS), kind = self.below(6), draw
        if afresh:
            first = window.first + self.below(window.stop - window.first - length + 1)
            first = window.first if kind == 0 else window.stop - length if kind == 1 else first
            stop = first + length
        elif kind < 3:
            first = max(window.first, first - shift)
            stop = min(stop - shift * (kind == 0), first + most)
        else:
            stop = min(window.stop, stop + shift)
            first = max(first + shift * (kind == 3), stop - most)
        if first >= stop or (first == arc.first_slot and stop == arc.stop_slot):
            return 0
        if self.sol.rehold(links, &arc, first, stop):
            draw = self.below(1 << 30)
            self.exchanger.steps += eject(self.sol, route, gap, &arc, allowance, draw)
        return 0

    cdef int replan(self, int route, double allowance) except -1 nogil:
        """Choose a route's stations afresh, from any commodity; a full one gives a route back.

        So does another type, unless all fits: penalties would else decide the mix.
        """
        cdef const Commodities* table = &self.sol.commodities
        cdef int before = self.sol.commodity[route], after = self.below(table.at.size()), other = -1
        cdef bint retypes = table.at[after].vehicle != table.at[before].vehicle
        cdef double deficit
        self.exchanger.steps += size(self.sol, route) * (2 + self.connector.stations)
        if not may_move(table, before, after) or (
            retypes and (self.sol.keeps_types or self.sol.deficit[route] > 0)
        ):
            other = self.sol.owner[self.any_trip()]
            if self.sol.commodity[other] != after:
                return 0
            allowance += value(self.sol, other) - self.sol.plan(other, before, self.second_arcs)
        if self.sol.plan(route, after, self.first_arcs) >= value(self.sol, route) + allowance:
            return 0
        if other >= 0:
            self.sol.store(other, before, self.second_arcs)
        elif retypes:
            self.sol.tally(after, self.first_arcs, &deficit)
            if deficit > 0:
                return 0
        return self.sol.store(route, after, self.first_arcs)
