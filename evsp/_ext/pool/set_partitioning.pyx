"""Branch and bound over a pool of enumerated routes, with no pricing and no GIL."""

cimport cython
from libc.math cimport fabs
from libcpp.algorithm cimport equal, sort
from libcpp.pair cimport pair
from libcpp.vector cimport vector

from evsp._ext.core.clock cimport Clock
from evsp._ext.pool.dual_simplex cimport upper_of
from evsp._ext.pool.inverse cimport padded
from evsp._ext.pool.matrix cimport (
    Branch, Hash, Table, append, breaks, count, empty, mixed, require_columns,
)
from evsp._ext.pool.sifting cimport (
    PER_SIFTED, PRUNED, SOLVED, STUCK, Basis, Programme, Relaxation, solve, start_from_duals,
)
from evsp._ext.pool.branching cimport (
    DIVE, LONG_PROOF, PROOF, Aim, Splitter, choose_branch, other_side,
)

import numpy as np

from evsp._ext.core.types import Subtree


cdef enum:
    MANY_ROUTES = 400  # per row; a node with more has a subtree that repays longer probes


@cython.final
cdef class Pool:
    """The columns of a set-partitioning problem. Of any that are alike, the cheapest stays."""

    cdef Table table
    cdef Programme lp
    cdef vector[int] given  # each column's number as it was given; -1 for a slack

    def __init__(
        self, const int[::1] starts, const int[::1] rows, const double[::1] costs,
        const int[::1] commodities, int trips, const double[::1] lower, const double[::1] upper,
        double epsilon,
    ):
        """The first `trips` rows are those of trips, and come first in each column, in order.

        All bounds are whole and finite. Up to `epsilon` is added to each cost, to break ties.
        """
        cdef int size = costs.shape[0], k, j
        cdef vector[pair[Hash, int]] order
        cdef Hash hash
        require_columns(np.asarray(starts), np.asarray(rows), size, trips, lower, upper)
        if commodities.shape[0] != size:
            raise ValueError("expected one commodity per column")
        self.lp.trips, self.lp.rows, self.lp.epsilon = trips, upper.shape[0], epsilon
        empty(&self.table)
        with nogil:
            for k in range(self.lp.rows):
                self.lp.sums.push_back(upper[k])
                if lower[k] < upper[k]:
                    self.lp.ranges.push_back(upper[k] - lower[k])
                    self.add(-1, &k, 1, 0, 0)
            for k in range(size):
                hash = 0
                for j in range(starts[k], starts[k + 1]):
                    hash = mixed(hash + rows[j] + 1)
                hash = <Hash> (starts[k + 1] - starts[k]) << 48 | hash >> 16
                order.push_back(pair[Hash, int](hash, k))
            sort(order.begin(), order.end())
            for j in range(size):
                k, hash = order[j].second, mixed(order[j].first)
                self.add(
                    k, &rows[starts[k]], starts[k + 1] - starts[k], commodities[k],
                    costs[k] + epsilon * (hash >> 11) / 2.0**53,
                )

    cdef int add(
        self, int given, const int* rows, int size, int commodity, double cost
    ) except -1 nogil:
        cdef Table* table = &self.table
        cdef int last = count(table) - 1, j
        if (
            last >= 0 and self.given[last] >= 0
            and table.first[last + 1] - table.first[last] == size
            and equal(rows, rows + size, table.rows.data() + table.first[last])
        ):
            if cost < table.cost[last]:
                self.given[last], table.commodity[last], table.cost[last] = given, commodity, cost
            return 0
        for j in range(size):
            table.rows.push_back(rows[j])
        table.first.push_back(table.rows.size())
        table.id.push_back(last + 1)
        table.commodity.push_back(commodity)
        table.cost.push_back(cost)
        self.given.push_back(given)
        return 0

    def __len__(self):
        return count(&self.table)


cdef struct Level:
    # A node whose first child is being searched.
    Table routes
    Basis basis
    Branch second
    double bound
    bint waiting  # whether the second child is still to come


@cython.final
cdef class BranchAndBound:
    """One thread's search."""

    cdef Relaxation relaxation
    cdef Splitter splitter
    cdef vector[Level] levels
    cdef Table routes  # of the node at hand
    cdef Pool pool
    cdef Clock clock
    cdef bint diving
    cdef vector[int] solution
    cdef readonly long long nodes

    def __init__(self, Clock clock, *, bint diving=False):
        """With `diving`, it branches for good schedules instead of a small tree."""
        self.clock, self.diving = clock, diving

    @property
    def work(self):
        return self.relaxation.work

    @property
    def pivots(self):
        return self.relaxation.pivots

    def explore(self, Pool pool, start, double cutoff, long long work):
        """Search the subtree `start` depth first: for a node, and then for so much `work`.

        Returns the subtrees that are left and, if it stopped at a schedule, the numbers of its
        columns and the bound of its node. Raises ArithmeticError where rounding defeats it.
        """
        cdef int depth, k
        work += self.relaxation.work
        self.begin(pool, start.members, start.duals)
        self.splitter.only_connections = False
        with nogil:
            depth = self.search(cutoff, work)
        left = []
        for k in range(depth):
            if self.levels[k].waiting:
                left.append(self.detached(k, self.levels[k].second, start.bound))
        if not self.solution.empty():
            return left, (np.array(self.solution), self.relaxation.bound)
        if depth:
            k = depth - 1
            branch = self.levels[k].second
            left.append(self.detached(k, other_side(branch), start.bound))
        return left, None

    def strongest_connection(self, Pool pool, duals, double cutoff):
        """The rows of the two trips to branch on first; None if no connection is fractional."""
        cdef Branch branch
        cdef bint found = False
        self.begin(pool, np.arange(len(pool), dtype=np.int32), duals)
        self.splitter.only_connections = True
        with nogil:
            if solve(&self.relaxation, &pool.lp, &self.routes, cutoff, self.clock) == SOLVED:
                found = self.choose(cutoff - self.relaxation.bound, &branch)
        return (branch.trip, branch.value) if found else None

    cdef int begin(self, Pool pool, const int[::1] members, const double[::1] duals) except -1:
        cdef Relaxation* node = &self.relaxation
        cdef int k
        if duals.shape[0] != pool.lp.rows:
            raise ValueError("expected one dual per row")
        if members.shape[0] and not 0 <= members[0] <= members[members.shape[0] - 1] < len(pool):
            raise ValueError("the members are not the pool's")
        self.pool = pool
        with nogil:
            empty(&self.routes)
            for k in range(members.shape[0]):
                append(&self.routes, &pool.table, members[k])
            node.basis.duals.assign(&duals[0], &duals[0] + duals.shape[0])
            node.basis.duals.resize(padded(pool.lp.rows))
            start_from_duals(node, &pool.lp, &self.routes)
        return 0

    cdef object detached(self, int depth, Branch branch, double least):
        cdef Level* level = &self.levels[depth]
        cdef int[::1] members = np.empty(count(&level.routes), dtype=np.int32)
        cdef double[::1] duals = np.empty(self.pool.lp.rows)
        cdef int k, size = 0
        for k in range(count(&level.routes)):
            members[size] = level.routes.id[k]
            size += not breaks(&level.routes, k, branch, self.pool.lp.trips)
        for k in range(duals.shape[0]):
            duals[k] = level.basis.duals[k]
        return Subtree(max(least, level.bound), np.array(members[:size]), np.asarray(duals))

    cdef int search(self, double cutoff, long long work) except -1 nogil:
        """Return the depth at which it stopped: at a schedule, or before a first child."""
        cdef Relaxation* node = &self.relaxation
        cdef Programme* lp = &self.pool.lp
        cdef Branch branch
        cdef int depth = 0, status
        self.solution.clear()
        while True:
            self.nodes += 1
            status = solve(node, lp, &self.routes, cutoff, self.clock)
            if status == STUCK:
                raise ArithmeticError("the simplex on the listed routes does not settle")
            if status == PRUNED:
                while depth and not self.levels[depth - 1].waiting:
                    depth -= 1
                if not depth:
                    return 0
                self.levels[depth - 1].waiting = False
                branch, node.basis = self.levels[depth - 1].second, self.levels[depth - 1].basis
            elif self.choose(cutoff - node.bound, &branch):
                self.remember(depth, other_side(branch), cutoff - node.bound)
                depth += 1
                if node.work >= work:
                    return depth
            else:
                self.read_solution()
                return depth
            self.restrict(&self.levels[depth - 1].routes, branch)

    cdef int choose(self, double gap, Branch* branch) except -1 nogil:
        cdef Programme* lp = &self.pool.lp
        cdef Aim aim = PROOF
        if self.diving:
            aim = DIVE
        elif self.splitter.only_connections or count(&self.routes) > MANY_ROUTES * lp.rows:
            aim = LONG_PROOF
        return choose_branch(&self.splitter, &self.relaxation, lp, gap, aim, self.clock, branch)

    cdef int remember(self, int depth, Branch second, double gap) except -1 nogil:
        """Keep the solved node, without the routes that would use up its gap."""
        if <int> self.levels.size() == depth:
            self.levels.resize(depth + 1)
        cdef Level* level = &self.levels[depth]
        cdef int k
        level.basis, level.bound = self.relaxation.basis, self.relaxation.bound
        level.second, level.waiting = second, True
        empty(&level.routes)
        for k in range(count(&self.routes)):
            if self.relaxation.reduced[k] < gap + self.pool.lp.epsilon:
                append(&level.routes, &self.routes, k)
        return 0

    cdef int restrict(self, const Table* routes, Branch branch) except -1 nogil:
        cdef int k
        empty(&self.routes)
        for k in range(count(routes)):
            if not breaks(routes, k, branch, self.pool.lp.trips):
                append(&self.routes, routes, k)
        self.relaxation.work += PER_SIFTED * count(routes)
        return 0

    cdef int read_solution(self) except -1 nogil:
        """Round the point, and check that every row comes out right."""
        cdef Relaxation* node = &self.relaxation
        cdef Programme* lp = &self.pool.lp
        cdef Table* table = &node.working
        cdef vector[double] values, rest = lp.sums
        cdef int k, j
        for k in range(count(table)):
            values.push_back(upper_of(table.id[k], lp.ranges) if node.point.side[k] < 0 else 0)
        for k in range(lp.rows):
            if node.point.basic[k] >= 0:
                values[node.point.basic[k]] = <int> (node.point.value[k] + 0.5)
        for k in range(count(table)):
            for j in range(table.first[k], table.first[k + 1]):
                rest[table.rows[j]] -= values[k]
            if values[k] and self.pool.given[table.id[k]] >= 0:
                self.solution.push_back(self.pool.given[table.id[k]])
        for k in range(lp.rows):
            if fabs(rest[k]) > 0.5:
                raise ArithmeticError("a fractional solution has nothing to branch on")
        return 0
