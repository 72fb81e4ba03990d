from libcpp.vector cimport vector

from evsp._ext.charging cimport Arc
from evsp._ext.connector cimport Connector


cdef struct Gap:
    # The state of a route on either side of one of its arcs. A vehicle that runs short is lent
    # the energy, which counts as deficit.
    int tail, head
    double level, cost_before, deficit_before  # at the arc's tail
    double need, cost_after, deficit_after     # from its head on


cdef struct Splice:
    # Route `host`, with its trips [start, stop) replaced by the trips [first, last) of `guest`.
    int host, start, stop, guest, first, last
    Arc entry, exit  # to the guests, if any, and back


cdef class Draft:
    # Route r has arcs[r], from its depot back to it, and a gap for each. Trip t is the head of
    # arc position[t] of route owner[t]. An unused route has a single arc that costs nothing.
    cdef Connector connector
    cdef const double[::1] limits
    cdef public double penalty
    cdef readonly int fleet, short_routes
    cdef vector[vector[Arc]] arcs
    cdef vector[vector[Gap]] gaps
    cdef vector[int] depot, sent, owner, position
    cdef vector[double] cost, deficit
    cdef vector[Arc] options

    cdef int size(self, int route) noexcept nogil
    cdef double value(self, int route) noexcept nogil
    cdef int unused_route(self, int depot) except -1 nogil
    cdef int store(self, int route, int depot, vector[Arc]& arcs) except -1 nogil
    cdef double plan(self, int route, int depot, vector[Arc]& arcs) except -1 nogil
    cdef double drive_cost(self, int tail, int head) noexcept nogil
    cdef double estimate(self, const Splice* splice) noexcept nogil
    cdef bint link(self, int tail, int head, double level, double need, Arc* arc) except -1 nogil
    cdef double evaluate(self, Splice* splice) except -1 nogil
    cdef int assemble(self, const Splice* splice, vector[Arc]& arcs) except -1 nogil
