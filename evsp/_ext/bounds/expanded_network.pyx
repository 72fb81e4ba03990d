"""Cheapest routes in the network expanded by state of charge, which is rounded up to a level.

No route is lost by that, so the least costs are bounds. With smoothed minima they are also
differentiable in the duals, and the derivative is a flow of vehicles over the levels.
"""

cimport cython
from libc.math cimport INFINITY, ceil, floor
from libcpp.vector cimport vector

from evsp._ext.core.clock cimport Clock
from evsp._ext.bounds.levels cimport Move, added, blend, is_near, lower, offer, send, share

import numpy as np

cdef float UNREACHED = 1e30  # finite, so that differences are numbers
cdef float TRICKLE = 1e-9    # vehicles; a smaller flow is dropped
cdef double ON_LEVEL = 1e-9   # levels; rounding errors must not cost a whole one
cdef double LENIENCY = 1e-3  # levels; more than those errors add up to


cdef struct Grid:
    # A vertex's levels. Level r stands for charges from `top` less r spacings down to the next.
    double top
    size_t start  # of its levels, among those of all vertices
    int levels


@cython.final
cdef class ExpandedNetwork:
    cdef int vertices, depots
    cdef Clock clock
    cdef vector[Grid] grids
    cdef vector[Move] moves, near   # all, and those that were nearly best for some level
    cdef vector[int] first, first_near
    # A level's smoothed cost to go is its vertex's base plus its own small value, in units.
    cdef vector[double] base
    cdef vector[float] value, flow, shares
    cdef double unit
    cdef float width
    cdef public long long steps  # levels read

    def __init__(
        self, table, int depots, const signed char[::1] role, spacing, double unit, Clock clock
    ):
        """`table` is an AggregatedNetwork's, sorted by tail, for the arcs on routes.

        `spacing` and `role` are per vertex. Levels line up along chains of one role >= 0, or
        waiting would gain charge. `unit` is a typical cost, to keep smoothed ones within a float.
        """
        cdef const int[::1] tail = table[0], head = table[1]
        cdef const double[::1] cost = table[2], low = table[3], high = table[4], gain = table[5]
        cdef const double[::1] apart = spacing
        cdef int k
        self.vertices, self.depots, self.unit, self.clock = role.shape[0], depots, unit, clock
        self.first = np.searchsorted(tail, np.arange(self.vertices + 1))
        self.require(apart.shape[0] == self.vertices and self.first.back() == tail.shape[0])
        self.base.resize(self.vertices)
        self.lay_grids(head, low, high, gain, role, apart)
        self.moves.resize(tail.shape[0])
        for k in range(tail.shape[0]):
            self.moves[k] = self.move(tail[k], head[k], low[k], high[k], gain[k], apart[tail[k]])
            self.moves[k].cost = cost[k]

    cdef int lay_grids(
        self, const int[::1] head, const double[::1] low, const double[::1] high,
        const double[::1] gain, const signed char[::1] role, const double[::1] apart,
    ) except -1:
        """Each spans the levels that routes have there, in line with the longest chain into it."""
        cdef vector[double] highest, aligned
        cdef vector[int] chain
        cdef Grid grid = Grid(0, 0, 0)
        cdef int vertex, k
        cdef double lowest
        highest.assign(self.vertices, -INFINITY)
        aligned.resize(self.vertices)
        chain.resize(self.vertices)
        for vertex in range(self.vertices):
            lowest = INFINITY
            for k in range(self.first[vertex], self.first[vertex + 1]):
                if vertex < self.depots:
                    highest[vertex] = max(highest[vertex], high[k])
                else:
                    lowest = min(lowest, low[k])
            grid = Grid(highest[vertex], grid.start + grid.levels, 1)
            if lowest < INFINITY and highest[vertex] > -INFINITY:
                if chain[vertex]:
                    grid.top = aligned[vertex] + apart[vertex] * ceil(
                        (highest[vertex] - aligned[vertex]) / apart[vertex] - ON_LEVEL
                    )
                grid.levels += max(0, level_of(&grid, lowest, apart[vertex], LENIENCY))
            self.grids.push_back(grid)
            for k in range(self.first[vertex], self.first[vertex + 1]):
                highest[head[k]] = max(highest[head[k]], high[k] + gain[k])
                if role[vertex] >= 0 and vertex >= self.depots and grid.top > -INFINITY and (
                    role[head[k]] in (role[vertex], -1) and chain[vertex] >= chain[head[k]]
                ):
                    chain[head[k]], aligned[head[k]] = chain[vertex] + 1, grid.top + gain[k]
        return 0

    cdef Move move(self, int tail, int head, double low, double high, double gain, double apart):
        cdef const Grid* start = &self.grids[tail]
        cdef const Grid* end = &self.grids[head]
        if start.top == -INFINITY:
            return Move(0, head, 0, 0, 0)
        cdef int levels = min(start.levels, 1 + level_of(start, low, apart, LENIENCY))
        cdef int highest = min(end.levels - 1, max(0, level_of(end, high + gain, apart, ON_LEVEL)))
        cdef int shift = min(end.levels - levels, level_of(end, start.top + gain, apart, ON_LEVEL))
        return Move(0, head, max(0, levels), shift, highest)

    def __len__(self):
        return self.grids.back().start + 1

    def least_costs(self, const double[::1] duals, double margin, int[::1] kept_for, int memory):
        """Per depot, of a route less its vertices' duals.

        An arc within `margin` of the best is noted for `memory` calls, which `kept_for` counts.
        """
        cdef vector[double] least
        cdef vector[int] kept
        cdef const Move* move
        cdef double* own
        cdef int vertex, k, r, levels
        self.require(duals.shape[0] == self.vertices and kept_for.shape[0] == self.first.back())
        least.resize(len(self))
        with nogil:
            for vertex in range(self.vertices - self.depots - 1, -1, -1):
                if vertex % 256 == 0:
                    self.clock.poll()
                own, levels = &least[self.grids[vertex].start], self.grids[vertex].levels
                for r in range(levels):
                    own[r] = INFINITY
                for k in range(self.first[vertex], self.first[vertex + 1]):
                    move = &self.moves[k]
                    lower(own, &least[self.grids[move.head].start], move[0])
                    self.steps += 16 + 2 * move.levels
                for k in range(self.first[vertex + 1] - 1, self.first[vertex] - 1, -1):
                    move = &self.moves[k]
                    if is_near(own, &least[self.grids[move.head].start], move[0], margin):
                        kept_for[k] = memory
                    if kept_for[k] and move.levels:
                        kept_for[k] -= 1
                        kept.push_back(k)
                for r in range(levels):
                    own[r] -= duals[vertex]
            self.keep(kept)
        return np.array([least[vertex] for vertex in range(self.depots)])

    cdef int keep(self, const vector[int]& falling) except -1 nogil:
        cdef int vertex, left = falling.size()
        self.near.clear()
        self.first_near.assign(1, 0)
        for vertex in range(self.vertices):
            while left and falling[left - 1] < self.first[vertex + 1]:
                left -= 1
                self.near.push_back(self.moves[falling[left]])
            self.first_near.push_back(self.near.size())
        return 0

    def smoothed_costs(self, const double[::1] duals, double width):
        """Like `least_costs`, on the arcs that it noted. Choices closer than `width` share."""
        cdef int vertex, k
        cdef const Move* move
        cdef double base
        self.require(duals.shape[0] == self.vertices and not self.first_near.empty())
        self.width = width / self.unit
        self.value.resize(len(self))
        with nogil:
            self.clock.poll()
            for vertex in range(self.vertices - self.depots - 1, -1, -1):
                base = UNREACHED * self.unit
                for k in range(self.first_near[vertex], self.first_near[vertex + 1]):
                    move = &self.near[k]
                    base = min(base, move.cost + self.base[move.head] + self.unit * self.value[
                        self.grids[move.head].start + max(move.highest, move.shift)
                    ])
                self.fold(vertex, base, 0, self.grids[vertex].levels, False)
                self.base[vertex] = base - duals[vertex]
        return np.array([self.base[k] + self.unit * self.value[k] for k in range(self.depots)])

    cdef int fold(self, int vertex, double base, int start, int stop, bint sharing) except -1 nogil:
        """Some levels' values, arc by arc; if `sharing`, with the share that each arc takes."""
        cdef float* own = &self.value[self.grids[vertex].start]
        cdef int levels = self.grids[vertex].levels, k, r, end
        cdef int arcs = self.first_near[vertex + 1] - self.first_near[vertex]
        cdef const Move* move
        if self.shares.size() < <size_t> (arcs + 1) * levels:
            self.shares.resize(<size_t> (arcs + 1) * levels)
        cdef float* offered = &self.shares[<size_t> arcs * levels]
        for r in range(start, stop):
            own[r] = UNREACHED
        for k in range(arcs):
            move = &self.near[self.first_near[vertex] + k]
            end = min(stop, move.levels)
            offer(
                offered if k else own, &self.value[self.grids[move.head].start], move[0],
                (move.cost + self.base[move.head] - base) / self.unit, start, end,
            )
            if k and sharing:
                share(&self.shares[<size_t> k * levels], own, offered, self.width, start, end)
            if k:
                blend(own, offered, self.width, start, end)
            self.steps += 16 + max(0, end - start)
        return 0

    def flows(self, const double[::1] duals, const double[::1] sent):
        """Per vertex, after `smoothed_costs` with these duals, where each depot sends so many."""
        cdef double[::1] through = np.zeros(self.vertices)
        cdef int vertex, k, r, start, stop
        cdef float* own
        cdef const Move* move
        self.require(
            duals.shape[0] == self.vertices and sent.shape[0] == self.depots
            and not self.value.empty()
        )
        self.flow.resize(len(self))
        with nogil:
            for vertex in range(self.depots):
                self.flow[vertex] = sent[vertex]
            for vertex in range(self.vertices - self.depots):
                own, start = &self.flow[self.grids[vertex].start], 0
                stop = self.grids[vertex].levels
                while start < stop and own[start] < TRICKLE:
                    own[start] = 0
                    start += 1
                while start < stop and own[stop - 1] < TRICKLE:
                    own[stop - 1] = 0
                    stop -= 1
                if start == stop:
                    continue
                for r in range(start, stop):
                    own[r] = own[r] if own[r] >= TRICKLE else 0
                through[vertex] = added(own, start, stop)
                self.fold(vertex, self.base[vertex] + duals[vertex], start, stop, True)
                for k in range(self.first_near[vertex + 1] - self.first_near[vertex] - 1, -1, -1):
                    move = &self.near[self.first_near[vertex] + k]
                    send(
                        own, &self.shares[<size_t> k * self.grids[vertex].levels], k == 0,
                        &self.flow[self.grids[move.head].start], move[0], start,
                        min(stop, move.levels),
                    )
                for r in range(start, stop):
                    own[r] = 0
            for vertex in range(self.vertices - self.depots, self.vertices):
                self.flow[self.grids[vertex].start] = 0
        return np.asarray(through)

    cdef int require(self, bint fitting) except -1:
        if not fitting:
            raise ValueError("the arrays do not fit the graph, or a step was skipped")
        return 0


cdef inline int level_of(const Grid* grid, double level, double apart, double slack) noexcept:
    """The number of the lowest level that is at or above this one."""
    return <int> max(-1e9, min(1e9, floor((grid.top - level) / apart + slack)))
