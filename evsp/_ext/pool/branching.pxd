# The choice of a branch in a pool: many splits are probed briefly, and the best ones for longer.

from libcpp.algorithm cimport stable_sort
from libcpp.unordered_set cimport unordered_set
from libcpp.vector cimport vector

from evsp._ext.core.clock cimport Clock
from evsp._ext.pool.matrix cimport Branch, Hash, Table, following, mixed
from evsp._ext.pool.probing cimport BATCH, Prober, prepare, probe
from evsp._ext.pool.sifting cimport PER_SPLIT, Programme, Relaxation


cdef enum:
    COLUMNS_PER_ROW = 5  # that a probe sees; with 3, trees are a third larger

cdef enum Aim:
    DIVE, PROOF, LONG_PROOF


cdef struct Split:
    Branch branch
    double flow            # of the side that is taken
    Hash columns           # that carry it
    double taken, refused  # the rises
    double score


cdef struct Splitter:
    bint only_connections  # between two trips
    Prober prober
    vector[Split] splits, of_trip
    unordered_set[Hash] seen


cdef inline Branch other_side(Branch branch) noexcept nogil:
    branch.taken = not branch.taken
    return branch


cdef inline bint is_better(const Split& one, const Split& other) noexcept nogil:
    return one.score > other.score


cdef inline int tally(Splitter* self, Branch branch, int column) except -1 nogil:
    cdef size_t k = 0
    while k < self.of_trip.size() and (
        self.of_trip[k].branch.value != branch.value
        or self.of_trip[k].branch.by_commodity != branch.by_commodity
    ):
        k += 1
    if k == self.of_trip.size():
        self.of_trip.push_back(Split(branch, 0, 0, 0, 0, 0))
    self.of_trip[k].flow += self.prober.variables[column].start
    self.of_trip[k].columns += mixed(column + 1)
    return 0


cdef inline int gather(Splitter* self) except -1 nogil:
    """The fractional splits, scored by their balance. Of those that part the same columns, one."""
    cdef const Table* table = &self.prober.columns
    cdef int trips = self.prober.trips, trip, after, k, j
    cdef Hash served
    cdef Split split
    self.splits.clear()
    self.seen.clear()
    for trip in range(trips):
        self.of_trip.clear()
        served = 0
        for k in self.prober.through[trip]:
            if self.prober.variables[k].start < 1e-7:
                continue
            served, j = served + mixed(k + 1), table.first[k]
            while table.rows[j] != trip:
                j += 1
            after = following(table, k, j, trips)
            if after < trips or not self.only_connections:
                tally(self, Branch(trip, after, False, True), k)
            if not self.only_connections:
                tally(self, Branch(trip, table.commodity[k], True, True), k)
        for split in self.of_trip:
            if 1e-5 < split.flow < 1 - 1e-5 and self.seen.insert(split.columns).second:
                self.seen.insert(served - split.columns)
                split.score = split.flow * (1 - split.flow)
                self.splits.push_back(split)
    return 0


cdef inline long long sift(Splitter* self, Clock clock, int most, int passes) except -1 nogil:
    """Keep so many of the best splits, and score them by probes. Returns the work."""
    cdef Branch[BATCH] branches
    cdef double[BATCH] rises
    cdef Split* split
    cdef long long work = 0
    cdef int first = 0, size, k
    stable_sort(self.splits.begin(), self.splits.end(), is_better)
    self.splits.resize(min(most, <int> self.splits.size()))
    while first < <int> self.splits.size():
        clock.poll()
        size = min(BATCH // 2, <int> self.splits.size() - first)
        for k in range(size):
            branches[2 * k] = self.splits[first + k].branch
            branches[2 * k + 1] = other_side(branches[2 * k])
        work += probe(&self.prober, branches, 2 * size, passes, rises)
        for k in range(size):
            split = &self.splits[first + k]
            split.taken, split.refused = rises[2 * k], rises[2 * k + 1]
            split.score = max(split.taken, 0.0) * max(split.refused, 0.0)
        first += size
    return work


cdef inline int choose_branch(
    Splitter* self, Relaxation* solved, const Programme* lp, double gap, Aim aim, Clock clock,
    Branch* chosen,
) except -1 nogil:
    """Return whether there is anything to split. `chosen` is the side to take first.

    A proof wants both sides to rise. A dive takes a large flow, whose refusal would cost most.
    """
    cdef Split* split
    cdef int k, per_row = COLUMNS_PER_ROW * (2 if aim == LONG_PROOF else 1)
    prepare(&self.prober, solved, lp, gap, per_row * lp.rows)
    gather(self)
    if self.splits.empty():
        return False
    solved.work += PER_SPLIT * self.splits.size()
    if aim == DIVE:
        for k in range(<int> self.splits.size()):  # commodities come last
            split = &self.splits[k]
            split.score = split.flow - split.branch.by_commodity
        solved.work += sift(self, clock, 16, 16)
        for k in range(<int> self.splits.size()):
            split = &self.splits[k]
            split.score = split.refused - split.taken
    elif aim == LONG_PROOF:
        solved.work += sift(self, clock, 512, 8)
        solved.work += sift(self, clock, 64, 32)
        solved.work += sift(self, clock, 8, 256)
    else:
        solved.work += sift(self, clock, 128, 4)
        solved.work += sift(self, clock, 8, 24)
    stable_sort(self.splits.begin(), self.splits.end(), is_better)
    split = &self.splits[0]
    chosen[0] = split.branch
    chosen.taken = aim == DIVE or split.taken <= split.refused
    return True
