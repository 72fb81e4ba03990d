"""What a branch or a dive rules out, applied alike to arcs and to columns."""

cimport cython
from libcpp.vector cimport vector

from evsp._ext.charging cimport Arc
from evsp._ext.columns cimport Columns
from evsp._ext.graph cimport Graph

import numpy as np

cdef int DEPOT = -1, FREE = -2


@cython.final
cdef class Restriction:
    """Joining and parting trips needs a pairwise graph; closing them works on any."""

    cdef int trips, depots
    cdef vector[int] successor, predecessor, parted
    cdef vector[char] closed

    def __init__(self, int depots, int trips):
        self.depots, self.trips = depots, trips
        self.successor.assign(trips, FREE)
        self.predecessor.assign(trips, FREE)
        self.parted.assign(trips, FREE)
        self.closed.resize(<size_t> depots * trips)

    def join(self, size_t tail, size_t head):
        """Whoever serves one of the two serves the other next to it."""
        if self.successor.at(tail) == FREE and self.predecessor.at(head) == FREE:
            self.successor[tail], self.predecessor[head] = head, tail
        return self

    def part(self, size_t tail, size_t head):
        """`head` may not follow `tail`. One per tail."""
        if self.parted.at(tail) != FREE:
            raise ValueError("that trip is already parted from another")
        self.parted[tail] = head
        return self

    def close(self, depots, trips):
        """These depots may not serve these trips."""
        cdef vector[int] listed = trips
        cdef int depot, trip
        for depot in depots:
            for trip in listed:
                if not (0 <= depot < self.depots and 0 <= trip < self.trips):
                    raise IndexError("no such depot or trip")
                self.closed[<size_t> depot * self.trips + trip] = True
        return self

    cdef inline bint allows(self, int depot, int tail, int head) noexcept nogil:
        cdef const char* closed = &self.closed[<size_t> depot * self.trips]
        if tail != DEPOT and (
            closed[tail] or self.parted[tail] == head or self.successor[tail] not in (FREE, head)
        ):
            return False
        return head == DEPOT or (not closed[head] and self.predecessor[head] in (FREE, tail))

    def allowed_columns(self, Columns columns):
        allowed = np.empty(len(columns), dtype=np.bool_)
        cdef unsigned char[::1] view = allowed.view(np.uint8)
        cdef int j, tail
        cdef size_t k
        for k in range(columns.cost.size()):
            view[k], tail = False, DEPOT
            for j in range(columns.first[k], columns.first[k + 1]):
                if not self.allows(columns.depot[k], tail, columns.trips[j]):
                    break
                tail = columns.trips[j]
            else:
                view[k] = self.allows(columns.depot[k], tail, DEPOT)
        return allowed

    def allowed_arcs(self, Graph graph, int depot, const int[::1] arcs):
        """Those of `arcs` that the depot's routes may still take."""
        allowed = np.empty(arcs.shape[0], dtype=np.int32)
        cdef int[::1] view = allowed
        cdef int k, size = 0
        cdef const Arc* arc
        with nogil:
            for k in range(arcs.shape[0]):
                arc = &graph.arcs[arcs[k]]
                view[size] = arcs[k]
                size += self.allows(depot, graph.trip[arc.tail], graph.trip[arc.head])
        return allowed[:size].copy()
