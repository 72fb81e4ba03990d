# Doing with one vehicle less: the cheapest augmenting path through the routes' gaps.
#
# A route that has ended takes over the rest of another. That one has then ended earlier, and takes
# over from a third, and so on until one is taken whole. No exchange between two routes can do this
# where the time to spare lies in many short gaps.

from libc.math cimport INFINITY
from libcpp.pair cimport pair
from libcpp.queue cimport priority_queue
from libcpp.vector cimport vector

from evsp._ext.annealing.links cimport Links, in_time
from evsp._ext.annealing.solution cimport Gap, Solution, penalty_of, penalty_rate, size
from evsp._ext.core.charging cimport Arc
from evsp._ext.core.lagrangian_costs cimport borrow

ctypedef pair[int, int] Link  # a trip, and the one that is to follow it


cdef inline double linking_cost(Solution sol, Links links, int tail, int head) except? -1 nogil:
    """Beyond that of the head's present link, if neither route changed elsewhere."""
    cdef int host = sol.owner[tail], guest = sol.owner[head]
    cdef const Gap* ours = &sol.gaps[host][sol.position[tail] + 1]
    cdef const Gap* theirs = &sol.gaps[guest][sol.position[head]]
    cdef double rate = max(penalty_rate(sol, host), penalty_rate(sol, guest)), deficit = 0
    cdef Arc arc
    if not links.choose(tail, head, ours.level, theirs.need, rate, &arc):
        return INFINITY
    cdef double lack = max(0.0, theirs.need - borrow(&arc, ours.level, &deficit))
    return max(0.0, arc.cost - sol.arcs[guest][sol.position[head]].cost + (
        max(sol.weight[host], sol.weight[guest]) * penalty_of(sol, deficit + lack)
    ))


cdef inline long long cheapest_chain(Solution sol, vector[Link]* chain) except -1 nogil:
    """Its links, the last to be made first; none if there is no such chain. Returns the steps."""
    cdef int trips = sol.connector.trips, route, tail, head, freed
    cdef priority_queue[pair[double, int]] queue
    cdef vector[double] cost  # at which each trip is a route's last; then that of a whole chain
    cdef vector[Link] reached_by
    cdef vector[bint] settled
    cdef const Gap* gap
    cdef long long steps = 0
    cdef double total
    cost.assign(trips + 1, INFINITY)
    reached_by.assign(trips + 1, Link(-1, -1))
    settled.resize(trips + 1)
    for route in range(<int> sol.gaps.size()):
        if size(sol, route):
            tail = sol.gaps[route].back().tail
            cost[tail] = -sol.arcs[route].back().cost
            queue.push(pair[double, int](-cost[tail], tail))
    while not queue.empty() and queue.top().second < trips:
        tail = queue.top().second
        queue.pop()
        if settled[tail]:
            continue
        settled[tail] = True
        for route in range(<int> sol.gaps.size()):
            gap = sol.gaps[route].data()
            while not in_time(<Links> sol.links[route], tail, gap.head):
                gap += 1
            head, freed = gap.head, min(gap.tail, trips)
            if head >= trips or settled[freed]:
                continue
            steps += 4
            total = cost[tail] + linking_cost(sol, <Links> sol.links[sol.owner[tail]], tail, head)
            if total < cost[freed]:
                cost[freed], reached_by[freed] = total, Link(tail, head)
                queue.push(pair[double, int](-total, freed))
    tail = trips
    while reached_by[tail].first >= 0:
        chain.push_back(reached_by[tail])
        tail = reached_by[tail].first
    return steps
