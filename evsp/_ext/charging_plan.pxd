from libcpp.vector cimport vector

from evsp._ext.charging cimport Arc
from evsp._ext.connector cimport Connector


cdef double plan_route(
    Connector connector, const vector[int]& ends, double stop_cost, double penalty,
    const double* worth, vector[Arc]& chosen,
) except -1 nogil
