# How far branches would raise a solved node, estimated for sixteen at a time.
#
# Each lane drops its branch's columns, and mends the rows by coordinate descent on
#     reduced costs · x  +  |rest of the rows|² / (2 · softness).
# A few passes rank branches about as well as solving them would. No bound rests on the values.

from libcpp.algorithm cimport nth_element
from libcpp.vector cimport vector

from evsp._ext.pool.dual_simplex cimport Point, upper_of
from evsp._ext.pool.matrix cimport Branch, Row, Table, append, breaks, count, empty
from evsp._ext.pool.sifting cimport Programme, Relaxation


cdef extern from *:
    """
    #include <algorithm>
    typedef float Eight __attribute__((vector_size(32)));
    typedef int Bits __attribute__((vector_size(32)));
    struct alignas(64) Lanes { union { Eight half[2]; float at[16]; }; };
    struct Variable { float start, upper, cost, share; int mask; };
    __attribute__((always_inline)) static inline void move_one(
        const unsigned short* rows, long length, const Variable& variable, const Lanes* masks,
        Lanes& value, Lanes* rest
    ) {
        Eight change[2];
        for (long h = 0; h < 2; h++) {
            Eight pull = rest[rows[0]].half[h] - variable.cost;
            for (long j = 1; j < length; j++) pull += rest[rows[j]].half[h];
            const Eight most = masks[variable.mask].half[h] * variable.upper;
            const Eight wish = value.half[h] + pull * variable.share;
            // Clamped without a comparison, which narrower processors make lane by lane.
            const Bits low = (Bits) wish & 0x7FFFFFFF, high = (Bits) (wish - most) & 0x7FFFFFFF;
            const Eight after = 0.5f * ((Eight) low - (Eight) high + most);
            change[h] = after - value.half[h], value.half[h] = after;
        }
        for (long j = 0; j < length; j++)
            for (long h = 0; h < 2; h++) rest[rows[j]].half[h] -= change[h];
    }
    WIDE static void descend(
        long size, const int* first, const unsigned short* rows, const Variable* variables,
        const Lanes* masks, Lanes* values, Lanes* rest
    ) {
        #define MOVE(n) move_one(rows + first[k], n, variables[k], masks, values[k], rest)
        for (long k = 0; k < size; k++)
            switch (long length = first[k + 1] - first[k]) {  // a known length is unrolled
                case 4: MOVE(4); break;
                case 5: MOVE(5); break;
                case 6: MOVE(6); break;
                case 7: MOVE(7); break;
                case 8: MOVE(8); break;
                default: MOVE(length);
            }
    }
    WIDE static void restart(long size, const Variable* variables, Lanes* values) {
        for (long k = 0; k < size; k++)
            for (Eight& half : values[k].half) half = Eight{} + variables[k].start;
    }
    WIDE static void penalised(
        long size, long rows, const Variable* variables, const Lanes* values, const Lanes* rest,
        Lanes* out
    ) {
        for (long h = 0; h < 2; h++) {
            Eight sum = {};
            for (long k = 0; k < size; k++)
                sum += (values[k].half[h] - variables[k].start) * variables[k].cost;
            for (long i = 0; i < rows; i++) sum += 0.5f * rest[i].half[h] * rest[i].half[h];
            out->half[h] = sum;
        }
    }
    static inline void fill(Lanes* lanes, float value) { std::fill_n(lanes->at, 16, value); }
    static const double SOFTNESS = 0.01;
    """
    ctypedef struct Lanes:
        float[16] at

    ctypedef struct Variable:
        float start, upper
        float cost   # its reduced cost times the softness
        float share  # one over its rows
        int mask     # the first has 1 in every lane, and the others 0 where a branch drops it

    # One pass over the columns.
    void descend(
        int size, const int* first, const Row* rows, const Variable* variables, const Lanes* masks,
        Lanes* values, Lanes* rest,
    ) noexcept nogil
    void penalised(
        int size, int rows, const Variable* variables, const Lanes* values, const Lanes* rest,
        Lanes* out,
    ) noexcept nogil
    void restart(int size, const Variable* variables, Lanes* values) noexcept nogil
    void fill(Lanes* lanes, float value) noexcept nogil
    const double SOFTNESS  # over the dearest reduced cost that a probe sees


cdef enum:
    BATCH = 16
    PER_ENTRY = 2  # work, in a pass


cdef struct Prober:
    Table columns
    vector[Variable] variables
    vector[vector[int]] through  # the columns of each trip
    vector[Lanes] masks, values, rest
    double dearest  # reduced cost
    double softness
    int trips


cdef inline int prepare(
    Prober* self, const Relaxation* solved, const Programme* lp, double gap, int most
) except -1 nogil:
    """Start from the solved point, on about the `most` cheapest columns."""
    cdef const Point* point = &solved.point
    cdef const Table* table = &solved.working
    cdef vector[double] values = point.reduced
    cdef double upper
    cdef int k, j
    self.dearest = gap
    if most < count(table):
        nth_element(values.begin(), values.begin() + most, values.end())
        self.dearest = values[most]
    self.dearest = max(self.dearest, lp.epsilon)
    values.assign(values.size(), 0.0)
    for k in range(lp.rows):
        if point.basic[k] >= 0:
            values[point.basic[k]] = point.value[k]
    self.softness, self.trips = SOFTNESS / self.dearest, lp.trips
    empty(&self.columns)
    self.variables.clear()
    self.rest.resize(lp.rows)
    self.through.resize(lp.trips)
    for k in range(lp.trips):
        self.through[k].clear()
    for k in range(count(table)):
        if point.reduced[k] > self.dearest:
            continue
        for j in range(table.first[k], table.first[k + 1]):
            if table.rows[j] < lp.trips:
                self.through[table.rows[j]].push_back(count(&self.columns))
        append(&self.columns, table, k)
        upper = upper_of(table.id[k], lp.ranges)
        self.variables.push_back(Variable(
            upper if point.side[k] < 0 else values[k], upper, self.softness * point.reduced[k],
            1.0 / (table.first[k + 1] - table.first[k]), 0,
        ))
    self.values.resize(count(&self.columns))
    return 0


cdef inline int drop(Prober* self, Branch branch, int lane) except -1 nogil:
    cdef const Table* table = &self.columns
    cdef int k, j
    for k in self.through[branch.trip]:
        if not breaks(table, k, branch, self.trips):
            continue
        if not self.variables[k].mask:
            self.variables[k].mask = self.masks.size()
            self.masks.push_back(self.masks[0])
        self.masks[self.variables[k].mask].at[lane] = self.values[k].at[lane] = 0
        for j in range(table.first[k], table.first[k + 1]):
            self.rest[table.rows[j]].at[lane] += self.variables[k].start
    return 0


cdef inline long long probe(
    Prober* self, const Branch* branches, int size, int passes, double* rises
) except -1 nogil:
    """Of up to BATCH branches. Returns the work."""
    cdef const Table* table = &self.columns
    cdef Lanes sums
    cdef int k, _
    self.masks.resize(1)
    fill(&self.masks[0], 1)
    restart(count(table), self.variables.data(), self.values.data())
    for k in range(count(table)):
        self.variables[k].mask = 0
    for k in range(<int> self.rest.size()):
        fill(&self.rest[k], 0)
    for k in range(size):
        drop(self, branches[k], k)
    for _ in range(passes):
        descend(
            count(table), table.first.data(), table.rows.data(), self.variables.data(),
            self.masks.data(), self.values.data(), self.rest.data(),
        )
    penalised(
        count(table), self.rest.size(), self.variables.data(), self.values.data(),
        self.rest.data(), &sums,
    )
    for k in range(size):
        rises[k] = sums.at[k] / self.softness
    return PER_ENTRY * (passes + 1) * <long long> table.rows.size()
