"""The best trade of stretches between two routes, from a given point in each."""

cimport cython
from libc.math cimport INFINITY

from evsp._ext.draft cimport Draft, Gap, fine, marginal_fine, size, value
from evsp._ext.links cimport in_time
from evsp._ext.tolls cimport borrow

cdef enum:
    SPARE_STOPS = 3  # ends of the host's stretch that are tried for each end of the guest's


@cython.final
cdef class Trader:
    cdef double search(
        self, int host, int start, int guest, int first, int longest, double limit, double margin
    ) except? -1 nogil:
        """The least change of value, if that is under `limit`; else infinity.

        The host takes the guest's trips from `first` on, at least one, for its own from `start`
        on. A stretch has at most `longest` trips, or if that is 0, runs to the end. The search
        is given up where its first links alone cost over `margin` more than can be won back.
        """
        cdef const Gap* ours = self.draft.gaps[host].data()
        cdef const Gap* theirs = self.draft.gaps[guest].data()
        cdef const Arc* our_arcs = self.draft.arcs[host].data()
        cdef const Arc* their_arcs = self.draft.arcs[guest].data()
        cdef int our_size = size(self.draft, host), their_size = size(self.draft, guest)
        cdef double penalty = max(marginal_fine(self.draft, host), marginal_fine(self.draft, guest))
        cdef double vehicle = self.draft.connector.vehicle_cost
        cdef double best = limit + value(self.draft, host) + value(self.draft, guest), total, change
        cdef double our_weight = self.draft.weight[host], their_weight = self.draft.weight[guest]
        cdef double weight, other_weight = 1
        cdef Arc entry, other_entry, exit, other_exit
        cdef const Arc* arc = &entry
        cdef Reach taking, giving
        cdef int last, stop, nearest = start, furthest = start, tail
        cdef int latest = min(their_size, first + longest) if longest else their_size
        cdef bint found = False

        self.steps += 1
        if first >= their_size or not in_time(self.links, ours[start].tail, theirs[first].head):
            return INFINITY
        if not self.links.choose(
            ours[start].tail, theirs[first].head, ours[start].level, theirs[first].need, penalty,
            &entry,
        ):
            return INFINITY
        self.reached.clear()
        self.reached.push_back(at_tail(&theirs[first]))
        if (
            start < our_size and in_time(self.links, theirs[first].tail, ours[start].head)
            and self.links.choose(
                theirs[first].tail, ours[start].head, theirs[first].level, ours[start].need,
                penalty, &other_entry,
            )
        ):
            change = entry.cost + other_entry.cost - our_arcs[start].cost - their_arcs[first].cost
            change -= our_weight * fine(self.draft, self.draft.deficit[host])
            change -= their_weight * fine(self.draft, self.draft.deficit[guest])
            if change < limit + margin:
                furthest = our_size
                self.reached.push_back(beyond(self.reached[0], &other_entry))
        if not longest:
            nearest = our_size

        taking = at_tail(&ours[start])
        for last in range(first + 1, latest + 1):
            if nearest > furthest:
                break
            taking = beyond(taking, arc)
            arc = &their_arcs[last]
            if not longest and last < their_size:
                continue
            self.steps += 1
            tail = theirs[last].tail
            while nearest <= furthest and not in_time(self.links, tail, ours[nearest].head):
                nearest += 1
            for stop in range(nearest, min(furthest + 1, nearest + SPARE_STOPS)):
                if stop > start and not in_time(self.links, ours[stop].tail, theirs[last].head):
                    break
                self.steps += 2
                while <int> self.reached.size() <= stop - start:
                    self.reached.push_back(beyond(
                        self.reached.back(), &our_arcs[start + self.reached.size() - 1]
                    ))
                if not self.links.choose(
                    tail, ours[stop].head, taking.level, ours[stop].need, penalty, &exit
                ):
                    continue
                weight = inherited(our_weight, our_size - stop + start, their_weight, last - first)
                total = vehicle + finished(self.draft, weight, taking, &exit, &ours[stop])
                if stop == start and last - first == their_size:
                    if self.draft.fleet <= self.least_fleet:
                        continue
                elif start == first == 0 and stop == our_size and last == their_size and (
                    self.draft.depot[host] == self.draft.depot[guest]
                ):
                    continue  # the same two routes
                else:
                    giving = self.reached[stop - start]
                    if not self.links.choose(
                        ours[stop].tail if stop > start else theirs[first].tail, theirs[last].head,
                        giving.level, theirs[last].need, penalty, &other_exit,
                    ):
                        continue
                    other_weight = inherited(
                        their_weight, their_size - last + first, our_weight, stop - start
                    )
                    total += vehicle + finished(
                        self.draft, other_weight, giving, &other_exit, &theirs[last]
                    )
                if total < best:
                    best, found = total, True
                    self.first = Splice(host, start, stop, guest, first, last, weight, entry, exit)
                    self.second = Splice(
                        guest, first, last, host, start, stop, other_weight, other_entry, other_exit
                    )
        return best - value(self.draft, host) - value(self.draft, guest) if found else INFINITY

    cdef int apply(self) except -1 nogil:
        cdef int host = self.first.host, guest = self.second.host
        self.draft.assemble(&self.first, self.first_arcs)
        self.draft.assemble(&self.second, self.second_arcs)
        self.steps += (self.first_arcs.size() + self.second_arcs.size()) // 2
        self.draft.weight[host], self.draft.weight[guest] = self.first.weight, self.second.weight
        self.draft.store(host, self.draft.depot[host], self.first_arcs)
        return self.draft.store(guest, self.draft.depot[guest], self.second_arcs)


cdef inline double inherited(double weight, int trips, double other, int others) noexcept nogil:
    """A weight goes with most of the trips, or a route could escape it by trading them all."""
    return weight if trips > others or (trips == others and weight > other) else other


cdef inline Reach at_tail(const Gap* gap) noexcept nogil:
    return Reach(gap.level, gap.cost_before, gap.deficit_before)


cdef inline Reach beyond(Reach reach, const Arc* arc) noexcept nogil:
    reach.level = borrow(arc, reach.level, &reach.deficit)
    reach.cost += arc.cost
    return reach


cdef inline double finished(
    Draft draft, double weight, Reach reach, const Arc* arc, const Gap* rest
) noexcept nogil:
    reach = beyond(reach, arc)
    reach.deficit += rest.deficit_after + max(0.0, rest.need - reach.level)
    return reach.cost + rest.cost_after + weight * fine(draft, reach.deficit)
