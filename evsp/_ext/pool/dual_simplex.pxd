# The dual simplex method with steepest edges, on a dense inverse of a few hundred rows.
#
# Rows are equations, and every column has an upper bound. So any duals are feasible, with each
# column of negative reduced cost at its upper bound, and no primal method is needed. A slot of the
# basis may hold a column that is gone: it is then artificial, with an upper bound of zero.

from libcpp.vector cimport vector

from evsp._ext.pool.inverse cimport Inverse, exchange, pivot_column, pivot_row
from evsp._ext.pool.matrix cimport Table, count, totals
from evsp._ext.pool.vectors cimport add_to


cdef extern from *:
    """
    WIDE static long next_blocked(
        const double* side, const double* reduced, const double* alpha, double shift, long k,
        long size
    ) {
        for (long long blocked = 0; k + 32 <= size; k += 32) {
            for (long j = k; j < k + 32; j++)
                blocked += side[j] * (reduced[j] - shift * alpha[j]) < 0;
            if (blocked) break;
        }
        return k;
    }
    static const double FEASIBLE = 1e-7, LEAST_PIVOT = 1e-6;
    """
    # From k on, the first of RUN columns among which a reduced cost would change its sign.
    int next_blocked(
        const double* side, const double* reduced, const double* alpha, double shift, int k,
        int size,
    ) noexcept nogil
    const double FEASIBLE, LEAST_PIVOT


cdef enum:
    RUN = 32  # as in the loop above


cdef enum:  # how a step ends
    PIVOTED, OPTIMAL, CUT_OFF


cdef struct Point:
    # A basic solution over some of a table's columns.
    vector[double] reduced, side  # per column; its side is 1 at zero, -1 at its upper bound, else 0
    vector[int] basic  # per slot, its column or -1
    vector[double] value, upper  # per slot
    double objective


cdef struct Scratch:
    vector[double] alpha
    vector[int] blocking


cdef inline int leaving(const Point* point, const double* weight) noexcept nogil:
    cdef int slot = -1, i
    cdef double steepest = 0, excess
    for i in range(<int> point.basic.size()):
        excess = max(-point.value[i], point.value[i] - point.upper[i])
        if excess * excess > steepest * weight[i] and excess > FEASIBLE:
            slot, steepest = i, excess * excess / weight[i]
    return slot


cdef inline int entering(
    const Point* point, Scratch* scratch, double sign, double longest, double tolerance
) except -2 nogil:
    """Harris's test: the largest pivot among those that block a step of about the same length."""
    cdef const double* side = point.side.data()
    cdef const double* reduced = point.reduced.data()
    cdef const double* alpha = scratch.alpha.data()
    cdef int k, chosen = -1, first = 0, size = point.side.size()
    cdef double rate, largest = 0
    scratch.blocking.clear()
    while first < size:
        first = next_blocked(side, reduced, alpha, sign * longest, first, size)
        for k in range(first, min(first + RUN, size)):
            rate = sign * side[k] * alpha[k]
            if side[k] * reduced[k] < longest * rate and rate > LEAST_PIVOT:
                scratch.blocking.push_back(k)
                longest = min(longest, max(0.0, side[k] * reduced[k] + tolerance) / rate)
        first += RUN
    for k in scratch.blocking:
        rate = sign * side[k] * alpha[k]
        if side[k] * reduced[k] <= longest * rate and rate > largest:
            chosen, largest = k, rate
    return chosen


cdef inline int step(
    Point* point, Inverse* inverse, const Table* table, const vector[double]& ranges,
    Scratch* scratch, double* duals, double target, double tolerance,
) except -1 nogil:
    """One pivot; or a last move of the duals, which takes the objective to `target`.

    The first ids have `ranges` as their upper bounds, and the others 1.
    """
    cdef int slot = leaving(point, inverse.weight.data()), chosen
    if slot < 0:
        return OPTIMAL
    cdef double sign = -1 if point.value[slot] < 0 else 1
    cdef double excess = -point.value[slot] if sign < 0 else point.value[slot] - point.upper[slot]
    cdef double length = max(0.0, target - point.objective) / excess
    cdef double* row = pivot_row(inverse, slot)
    scratch.alpha.resize(count(table))
    totals(table, row, scratch.alpha.data())
    chosen = entering(point, scratch, sign, length, tolerance)
    if chosen >= 0:
        length = sign * point.reduced[chosen] / scratch.alpha[chosen]
    point.objective += length * excess
    add_to(duals, row, sign * length, inverse.stride)
    if point.basic[slot] >= 0:
        point.side[point.basic[slot]] = -sign if point.upper[slot] else 0
    point.basic[slot] = chosen
    if chosen < 0:
        return CUT_OFF

    add_to(point.reduced.data(), scratch.alpha.data(), -sign * length, count(table))
    cdef double* column = pivot_column(inverse, table, chosen)
    cdef double move = sign * excess / column[slot]
    add_to(point.value.data(), column, -move, inverse.size)
    point.upper[slot] = upper_of(table.id[chosen], ranges)
    point.value[slot] = move + (point.upper[slot] if point.side[chosen] < 0 else 0)
    point.reduced[chosen] = point.side[chosen] = 0
    exchange(inverse, slot)
    return PIVOTED


cdef inline double upper_of(int id, const vector[double]& ranges) noexcept nogil:
    return ranges[id] if id < <int> ranges.size() else 1
