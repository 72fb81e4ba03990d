from libcpp.vector cimport vector


cdef class Columns:
    # Column k serves trips[first[k] : first[k + 1]], in that order, from depot[k], at cost[k].
    cdef vector[int] first, trips, depot
    cdef vector[double] cost

    cdef int add(self, int depot, double cost, const int* trips, int size) except -1 nogil
    cdef int copy_from(self, Columns other, size_t k) except -1 nogil
