from libcpp.deque cimport deque
from libcpp.vector cimport vector

from evsp._ext.charging cimport Arc, Chain, Curve
from evsp._ext.clock cimport Clock


cdef struct Drive:
    double time, energy, cost  # cost is infinite if the drive is forbidden


cdef struct Approach:
    # From a place, through a chain, until ready to charge at its last station.
    const Chain* chain
    int last
    double before, cost, driving, setup


cdef struct Tail:
    int place
    double time, layover


cdef struct Head:
    int place
    double time, energy


cdef class Connector:
    # Ends 0 .. trips - 1 are the trips, in the order in which they may follow one another.
    # End trips + d is depot d.
    cdef readonly int trips, depots, stations
    cdef readonly double capacity, vehicle_cost
    cdef double time_tolerance
    cdef double lowest_level  # no level inside a station sequence is lower
    cdef vector[Tail] tails
    cdef vector[Head] heads
    cdef const double[:, ::1] time, energy, cost
    cdef const int[::1] station_place
    cdef list curve_tables
    cdef vector[Curve] curves
    # Chain s is station s alone. A deque never moves its items, so chains may point at chains.
    cdef deque[Chain] chains
    cdef vector[vector[Approach]] approaches  # undominated, per place, fewest stops first
    cdef vector[Drive] exits                  # [place * stations + station]: station to place

    cdef Drive drive(self, int origin, int destination) noexcept nogil
    cdef bint beats(self, const Approach* a, const Approach* b) noexcept nogil
    cdef bint admit(self, vector[Approach]& kept, const Approach* new) except -1 nogil
    cdef int find_chains(self, int first, vector[Approach]& found, Clock clock) except -1 nogil
    cdef int find_approaches(self, int place, const vector[Approach]& chains) except -1 nogil
    cdef bint lay_out(self, Arc* arc, int tail, int head, const Approach* via) noexcept nogil
    cdef bint shape(self, Arc* arc) noexcept nogil
    cdef int connect(
        self, int tail, int head, double stop_cost, vector[Arc]& arcs
    ) except -1 nogil
