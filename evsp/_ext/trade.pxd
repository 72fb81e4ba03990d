from libcpp.vector cimport vector

from evsp._ext.charging cimport Arc
from evsp._ext.draft cimport Draft, Splice
from evsp._ext.links cimport Links


cdef struct Reach:
    # A vehicle some trips into the other route's stretch.
    double level, cost, deficit


cdef class Trader:
    cdef Draft draft
    cdef Links links
    cdef int least_fleet
    cdef long long steps
    cdef Splice first, second  # the best trade of the last search
    cdef vector[Reach] reached
    cdef vector[Arc] first_arcs, second_arcs

    cdef double search(
        self, int host, int start, int guest, int first, int longest, double limit, double margin
    ) except? -1 nogil
    cdef int apply(self) except -1 nogil
