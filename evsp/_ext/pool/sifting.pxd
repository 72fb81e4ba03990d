# The relaxation over a node's part of the pool. The simplex sees the routes of least reduced cost.
#
# The bound is always worked out afresh from the duals and all the node's routes, so it holds
# whatever rounding has done to the simplex.

from libc.math cimport fabs
from libcpp.algorithm cimport sort
from libcpp.pair cimport pair
from libcpp.vector cimport vector

from evsp._ext.core.clock cimport Clock
from evsp._ext.pool.dual_simplex cimport OPTIMAL, PIVOTED, Point, Scratch, step, upper_of
from evsp._ext.pool.inverse cimport Inverse, exchange, pivot_column, pivot_row, set_identity, times
from evsp._ext.pool.matrix cimport Table, append, count, empty, totals
from evsp._ext.pool.vectors cimport add_to


cdef enum:
    WORKING_PER_ROW = 10  # columns; with fewer, too many others come to price out
    LEAST_WORKING = 1000
    PATIENCE = 4         # rounds; then more columns work, and a node may split unsolved
    BINS = 256           # of reduced costs, to choose those columns
    MOST_FLIPS = 30      # columns put at their upper bounds at once; each takes a few pivots
    FLIPS_PER_TRIP = 2
    PIVOTS_PER_ROW = 20  # in one round
    MOST_ROUNDS = 200    # a node that needs more is going round in circles
    AT_UPPER = -1        # in place of a slot

cdef enum:  # how a solve ends
    SOLVED, PRUNED, STUCK

cdef enum:  # work, in about nanoseconds
    PER_SIFTED = 30, PER_PRICED = 4, PER_SLOT = 20, PER_SPLIT = 600, ENTRIES_PER_UNIT = 11


cdef struct Programme:
    int trips, rows
    vector[double] sums    # of the rows
    vector[double] ranges  # the upper bounds of the slack columns, which come first
    double epsilon           # the most that was added to a cost, to break ties


cdef struct Basis:
    Inverse inverse
    vector[double] duals
    vector[pair[int, int]] held  # the id and slot of each column that need not be zero, by id


cdef struct Relaxation:
    Basis basis
    Table working
    Point point
    Scratch scratch
    vector[double] reduced, rest
    vector[pair[double, int]] violated
    vector[int] uses
    double bound
    long long work, pivots


cdef inline double tolerance_of(const Programme* lp) noexcept nogil:
    return lp.epsilon / 100


cdef inline int price(Relaxation* self, const Programme* lp, const Table* routes) except -1 nogil:
    """Set the reduced costs and the Lagrangian bound."""
    cdef double paid = 0, sizes = 0, gained = 0, reduced
    cdef int k
    for k in range(lp.rows):
        paid += self.basis.duals[k] * lp.sums[k]
        sizes += fabs(self.basis.duals[k]) * lp.sums[k]
    self.reduced.resize(count(routes))
    self.violated.clear()
    totals(routes, self.basis.duals.data(), self.reduced.data())
    for k in range(count(routes)):
        reduced = self.reduced[k] = routes.cost[k] - self.reduced[k]
        if reduced < 0:
            gained += reduced * upper_of(routes.id[k], lp.ranges)
            if reduced < -4 * tolerance_of(lp):
                self.violated.push_back(pair[double, int](reduced, k))
    self.point.objective = paid
    # The last term allows for rounding in these sums.
    self.bound = paid + gained - lp.epsilon * lp.trips - 2.3e-16 * lp.rows * sizes
    self.work += PER_SIFTED * count(routes)
    return 0


cdef inline int start_from_duals(
    Relaxation* self, const Programme* lp, const Table* routes
) except -1 nogil:
    """Make a basis of the columns whose reduced costs are about zero, and fit the duals to it."""
    cdef Basis* basis = &self.basis
    cdef vector[pair[double, int]] near
    cdef vector[int] taken
    cdef int k, i, slot, tried
    cdef double* column
    price(self, lp, routes)
    for k in range(count(routes)):
        if fabs(self.reduced[k]) <= 2 * lp.epsilon:
            near.push_back(pair[double, int](fabs(self.reduced[k]), k))
    sort(near.begin(), near.end())
    set_identity(&basis.inverse, lp.rows)
    basis.held.clear()
    taken.assign(<size_t> lp.rows, -1)
    for tried in range(min(<int> near.size(), 2 * lp.rows)):
        k, slot = near[tried].second, -1
        column = pivot_column(&basis.inverse, routes, k)
        for i in range(lp.rows):
            if taken[i] < 0 and fabs(column[i]) > (fabs(column[slot]) if slot >= 0 else 1e-3):
                slot = i
        if slot >= 0:
            taken[slot] = k
            basis.held.push_back(pair[int, int](routes.id[k], slot))
            pivot_row(&basis.inverse, slot)
            exchange(&basis.inverse, slot)
            self.work += lp.rows * lp.rows // ENTRIES_PER_UNIT
    for i in range(lp.rows):
        if taken[i] >= 0:
            add_to(
                basis.duals.data(), pivot_row(&basis.inverse, i), self.reduced[taken[i]],
                basis.inverse.stride,
            )
    sort(basis.held.begin(), basis.held.end())
    return 0


cdef inline bint is_held(const Basis* basis, size_t among, int id) noexcept nogil:
    cdef size_t low = 0, high = among, middle
    while low < high:
        middle = (low + high) // 2
        if basis.held[middle].first < id:
            low = middle + 1
        else:
            high = middle
    return low < among and basis.held[low].first == id


cdef inline int flip(Relaxation* self, const Programme* lp, const Table* routes) except -1 nogil:
    """Hold some columns that price out at their upper bounds. Return how many."""
    cdef size_t before = self.basis.held.size(), next
    cdef int k, j, flipped = 0
    cdef bint crowded
    sort(self.violated.begin(), self.violated.end())
    self.uses.assign(<size_t> lp.rows, 0)
    for next in range(self.violated.size()):
        k, crowded = self.violated[next].second, False
        for j in range(routes.first[k], routes.first[k + 1]):
            crowded |= routes.rows[j] < lp.trips and self.uses[routes.rows[j]] >= FLIPS_PER_TRIP
        if crowded or is_held(&self.basis, before, routes.id[k]):
            continue
        for j in range(routes.first[k], routes.first[k + 1]):
            self.uses[routes.rows[j]] += 1
        self.basis.held.push_back(pair[int, int](routes.id[k], AT_UPPER))
        flipped += 1
        if flipped == MOST_FLIPS:
            break
    sort(self.basis.held.begin(), self.basis.held.end())
    return flipped


cdef inline double threshold(const vector[double]& reduced, double top, int most) noexcept nogil:
    """A reduced cost, up to `top`, that about `most` columns are under."""
    cdef int[BINS + 1] counts
    cdef int k, bin = 0
    cdef double scale = BINS / top
    if <int> reduced.size() <= most:
        return top
    for k in range(BINS + 1):
        counts[k] = 0
    for k in range(<int> reduced.size()):
        counts[<int> min(<double> BINS, max(0.0, reduced[k] * scale))] += 1
    most -= counts[0]
    while bin + 1 < BINS and counts[bin + 1] <= most:
        bin += 1
        most -= counts[bin]
    return (bin + 1) / scale


cdef inline int choose(
    Relaxation* self, const Programme* lp, const Table* routes, double highest
) except -1 nogil:
    """Set up the point on the held columns and the cheapest. Return whether it is sound."""
    cdef Point* point = &self.point
    cdef Inverse* inverse = &self.basis.inverse
    cdef const pair[int, int]* held = self.basis.held.data()
    cdef const pair[int, int]* end = held + self.basis.held.size()
    cdef double reduced, side, upper, drift = 0, lowest = -4 * tolerance_of(lp)
    cdef int k, j
    empty(&self.working)
    point.reduced.clear()
    point.side.clear()
    point.basic.assign(<size_t> lp.rows, -1)
    point.upper.assign(<size_t> lp.rows, 0.0)
    self.rest = lp.sums
    for k in range(count(routes)):
        reduced, side = self.reduced[k], 1
        while held != end and held.first < routes.id[k]:
            held += 1
        if held != end and held.first == routes.id[k]:
            upper = upper_of(routes.id[k], lp.ranges)
            if held.second == AT_UPPER:
                side = -1
                point.objective += upper * reduced
                for j in range(routes.first[k], routes.first[k + 1]):
                    self.rest[routes.rows[j]] -= upper
            else:
                side, drift = 0, max(drift, fabs(reduced))
                point.basic[held.second], point.upper[held.second] = count(&self.working), upper
        elif not lowest <= reduced <= highest:
            continue
        append(&self.working, routes, k)
        point.reduced.push_back(side * max(0.0, side * reduced))
        point.side.push_back(side)
    times(inverse, self.rest.data(), &point.value)
    self.work += lp.rows * lp.rows // ENTRIES_PER_UNIT
    return drift <= lp.epsilon


cdef inline int hold(Relaxation* self) except -1 nogil:
    """Record the point in the basis."""
    cdef int k
    self.basis.held.clear()
    for k in range(<int> self.point.basic.size()):
        if self.point.basic[k] >= 0:
            self.basis.held.push_back(pair[int, int](self.working.id[self.point.basic[k]], k))
    for k in range(count(&self.working)):
        if self.point.side[k] < 0:
            self.basis.held.push_back(pair[int, int](self.working.id[k], AT_UPPER))
    sort(self.basis.held.begin(), self.basis.held.end())
    return 0


cdef inline bint is_fractional(const Point* point) noexcept nogil:
    cdef int k
    for k in range(<int> point.value.size()):
        if 0.01 < point.value[k] < 0.99:
            return True
    return False


cdef inline int solve(
    Relaxation* self, const Programme* lp, const Table* routes, double cutoff, Clock clock
) except -1 nogil:
    """From the basis. Leaves the reduced costs of all the routes."""
    cdef int rounds, status = PIVOTED, flipped, _
    cdef double size = max(<int> LEAST_WORKING, WORKING_PER_ROW * lp.rows)
    cdef double target = cutoff + 1.5 * lp.epsilon * lp.trips  # beyond the bound's allowance
    for rounds in range(MOST_ROUNDS):
        clock.poll()
        price(self, lp, routes)
        if self.bound >= cutoff:
            return PRUNED
        if status == OPTIMAL and rounds > PATIENCE and is_fractional(&self.point):
            return SOLVED  # ties or rounding keep up a trickle of columns; the bound holds anyway
        flipped = flip(self, lp, routes)
        if status == OPTIMAL and not flipped:
            return SOLVED
        if rounds > PATIENCE:  # columns that leave and return could do so for ever
            size = min(1.5 * size, count(routes))
            target += min(target - cutoff, 0.01 * (cutoff - self.bound) + lp.epsilon * lp.trips)
        highest = threshold(self.reduced, target - self.bound, <int> size)
        if not choose(self, lp, routes, highest):
            start_from_duals(self, lp, routes)
            status = PIVOTED
            continue
        for _ in range(PIVOTS_PER_ROW * lp.rows):
            status = step(
                &self.point, &self.basis.inverse, &self.working, lp.ranges, &self.scratch,
                self.basis.duals.data(), target, tolerance_of(lp),
            )
            if status != PIVOTED:
                break
            self.work += (
                lp.rows * lp.rows // ENTRIES_PER_UNIT
                + PER_PRICED * count(&self.working) + PER_SLOT * lp.rows
            )
            self.pivots += 1
            if self.pivots % 256 == 0:
                clock.poll()
        hold(self)
    return STUCK
