"""Blocks with their next blocks and their charging. They may lack energy, at a penalty."""

cimport cython
from libc.math cimport INFINITY, ceil, floor

from evsp._ext.cyclic.day cimport DAY, size, trip_before

import numpy as np

from evsp._ext.cyclic.types import Connection, CyclicBlock

cdef double NOTHING = 1e-6  # kWh


@cython.final
cdef class Roster:
    def __init__(self, arrays, meters, blocks, seed):
        """`blocks` serve each trip once. ValueError means that one breaks the timetable."""
        cdef Block* block
        cdef Leg leg
        cdef int k
        self.day, self.state, self.penalty = CyclicDay(arrays), seed, 1
        self.metering = Metering(self.day, meters)
        self.edits.resize(MOST_EDITS)
        self.blocks.resize(self.day.trips + 1)  # so that one is always unused
        self.owner.assign(self.day.trips, -1)
        self.position.resize(self.day.trips)
        self.depot_room, self.type_room = arrays.vehicles, arrays.available
        self.free = [
            [min(int(plugs), 2**30)] * max(1, round(DAY / slot)) if plugs < INFINITY else []
            for plugs, slot in zip(arrays.plugs[: self.day.stations], arrays.slot)
        ]
        self.has_slots = any(self.free)
        for k in range(self.day.trips + 1):
            block = &self.blocks[k]
            block.next = block.previous = k
            block.weight = 1
            block.legs.push_back(Leg(-1, -1, 0, 0, 0, 0, 0))
        for k, (commodity, connections, following) in enumerate(blocks):
            block = self.edit(k)
            block.commodity, block.next = commodity, following
            block.legs.clear()
            for trip, station, phase, dwell, first, stop in connections:
                leg = Leg(trip, station, phase, first, stop, dwell, 0)
                self.take_slots(trip_before(block, block.legs.size()), &leg)
                block.legs.push_back(leg)
            if not self.day.walk(block, 0):
                raise ValueError("a block does not keep to the timetable")
            self.keep()

    def to_blocks(self):
        used = [k for k in range(self.day.trips + 1) if size(&self.blocks[k])]
        number = {k: n for n, k in enumerate(used)}
        blocks = []
        for k in used:
            legs = <object> self.blocks[k].legs
            legs = [Connection(*map(leg.get, Connection._fields)) for leg in legs]
            blocks.append(CyclicBlock(self.blocks[k].commodity, legs, number[self.blocks[k].next]))
        return blocks

    @property
    def load(self):
        """The kWh of each period."""
        return np.array(self.metering.load)

    @property
    def work(self):
        return self.steps + self.metering.steps

    def totals(self):
        """The blocks' cost, their deficit, and how many are short even at full power."""
        cdef double cost = 0, deficit = 0
        cdef int k, lacking = 0
        for k in range(self.day.trips + 1):
            cost, deficit = cost + self.blocks[k].cost, deficit + self.blocks[k].deficit
            lacking += self.blocks[k].is_short
        return cost, deficit, lacking

    def recharge(self, double tolerance):
        """Let each block choose its charging anew, as prices or penalties have changed."""
        cdef int k
        cdef Block* block
        self.metering.tolerance = tolerance
        with nogil:
            for k in range(self.day.trips + 1):
                block = &self.blocks[k]
                if size(block):
                    self.metering.draw(block.draws, -1)
                    self.recharged(block)

    def reweigh(self, double rise, double decay, double most):
        """Blocks that stay short pay more, which pushes their deficit on to others."""
        cdef int k
        cdef Block* block
        for k in range(self.day.trips + 1):
            block = &self.blocks[k]
            block.weight = 1 + (block.weight - 1) * decay
            block.weight = min(most, block.weight * (rise if block.deficit > NOTHING else 1))

    cdef Block* current(self, int number) noexcept nogil:
        cdef int k
        for k in range(self.count):
            if self.edited[k] == number:
                return &self.edits[k]
        return &self.blocks[number]

    cdef Block* edit(self, int number) noexcept nogil:
        cdef Block* old = &self.blocks[number]
        cdef Block* block = self.current(number)
        if block == old:
            block, self.edited[self.count] = &self.edits[self.count], number
            block.commodity, block.next, block.weight = old.commodity, old.next, old.weight
            block.legs, block.pull_out = old.legs, old.pull_out
            self.count += 1
        return block

    cdef int before(self, int number) noexcept nogil:
        cdef int k
        for k in range(self.count):
            if self.edits[k].next == number:
                return self.edited[k]
        return self.blocks[number].previous

    cdef void unlink(self, int number) noexcept nogil:
        """Make it its own next block."""
        cdef Block* block = self.edit(number)
        self.edit(self.before(number)).next = block.next
        block.next = number

    cdef bint attempt(self, double allowance, double margin) noexcept nogil:
        """Keep the edits if they add less than `allowance`. Charging is hoped to save `margin`."""
        cdef int k, j, changed = self.count
        cdef Block* block
        if self.has_slots:
            for k in range(changed):
                self.book(&self.blocks[self.edited[k]], -1)
                self.book(&self.edits[k], 1)
            for k in range(changed):
                block = &self.edits[k]
                for j in range(size(block) + 1):
                    self.choose_slots(trip_before(block, j), &block.legs[j])
        if self.weigh(allowance, margin):
            self.keep()
            return True
        for k in range(changed if self.has_slots else 0):
            self.book(&self.edits[k], -1)
            self.book(&self.blocks[self.edited[k]], 1)
        self.count = 0
        return False

    cdef bint weigh(self, double allowance, double margin) noexcept nogil:
        """If the edits are worth keeping, the loads are left with their draws."""
        cdef int k = 0
        cdef double change = 0, hard = 0, value = 0
        cdef Block* block
        cdef Block* old
        while k < self.count:
            block, old = &self.edits[k], &self.blocks[self.edited[k]]
            self.steps += 4 * size(block)
            if not self.day.walk(block, self.hold_price):
                return False
            if size(block) and size(old) and block.pull_out != old.pull_out:
                self.edit(self.before(self.edited[k]))  # whose night changes
            change += block.cost - old.cost - penalty_of(self, old)
            k += 1
        for k in range(self.count):
            block = &self.edits[k]
            block.deficit = self.day.bound_charges(block, self.current(block.next).pull_out + DAY)
            hard += penalty_of(self, block)
        if change + hard > allowance + margin:
            return False
        for k in range(self.count):
            change += self.metering.draw(self.blocks[self.edited[k]].draws, -1)
        for k in range(self.count):
            block = &self.edits[k]
            block.deficit += self.metering.allocate(block, block.weight * self.penalty)
            value += block.cost + penalty_of(self, block) + self.metering.draw(block.draws, 1)
            change -= block.cost
        self.load_edits(-1)
        if change + value >= allowance:
            self.load_blocks(1)
            return False
        # Loads have moved since the old blocks chose their charging. A move must not take the
        # credit for catching up, which would act as heat.
        for k in range(self.count):
            value -= self.recharged(&self.blocks[self.edited[k]])
        if value < allowance:
            self.load_blocks(-1)
            self.load_edits(1)
        return value < allowance

    cdef void load_edits(self, double sign) noexcept nogil:
        cdef int k
        for k in range(self.count):
            self.metering.draw(self.edits[k].draws, sign)

    cdef void load_blocks(self, double sign) noexcept nogil:
        """Those that the edits would replace."""
        cdef int k
        for k in range(self.count):
            self.metering.draw(self.blocks[self.edited[k]].draws, sign)

    cdef double recharged(self, Block* block) noexcept nogil:
        """Add a block to the loads with its best charging. Returns all that it costs."""
        self.day.walk(block, self.hold_price)
        block.deficit = self.day.bound_charges(block, self.blocks[block.next].pull_out + DAY)
        block.deficit += self.metering.allocate(block, block.weight * self.penalty)
        return block.cost + penalty_of(self, block) + self.metering.draw(block.draws, 1)

    cdef void keep(self) noexcept nogil:
        cdef int k, j, used
        cdef Block* block
        cdef Block* new
        for k in range(self.count):
            block, new = &self.blocks[self.edited[k]], &self.edits[k]
            for j in range(2):
                used = (size(new) > 0) if j else -(size(block) > 0)
                block.commodity = new.commodity if j else block.commodity
                self.depot_room[self.day.depot_of[block.commodity]] -= used
                self.type_room[self.day.type_of[block.commodity]] -= used
                self.fleet += used
            block.next, block.cost, block.deficit = new.next, new.cost, new.deficit
            block.pull_out, self.blocks[new.next].previous = new.pull_out, self.edited[k]
            block.is_short = new.is_short
            block.legs.swap(new.legs)
            block.draws.swap(new.draws)
            for j in range(size(block)):
                self.owner[block.legs[j].trip] = self.edited[k]
                self.position[block.legs[j].trip] = j
        self.count = 0

    cdef void book(self, const Block* block, int plugs) noexcept nogil:
        cdef int k, slot
        cdef const Leg* leg
        for k in range(size(block) + 1):
            leg = &block.legs[k]
            if leg.station >= 0 and self.free[leg.station].size():
                for slot in range(leg.first, leg.stop):
                    free_in(self, leg.station, slot)[0] -= plugs

    cdef void take_slots(self, int tail, Leg* leg) noexcept nogil:
        """Its own, for as long as they are free round the clock."""
        cdef int slot, stop = leg.stop
        if leg.station >= 0 and self.free[leg.station].size():
            for slot in range(leg.first, stop):
                if free_in(self, leg.station, slot)[0] <= 0:
                    leg.stop = slot
                    break
                free_in(self, leg.station, slot)[0] -= 1
            self.choose_slots(tail, leg)

    cdef void choose_slots(self, int tail, Leg* leg) noexcept nogil:
        """A random run of free ones, for a leg that is yet to have any."""
        cdef double start, end, length
        cdef int first, stop, most
        if leg.station < 0 or leg.first <= leg.stop or not self.free[leg.station].size():
            return
        leg.first = leg.stop = 0
        if not self.day.stay(tail, leg, &start, &end):
            return
        length = self.day.slot[leg.station]
        first, stop = <int> floor(start / length + 1e-9), <int> ceil(end / length - 1e-9)
        most = 1 + below(self, 2 * max(0, stop - first))
        leg.first = leg.stop = first + below(self, max(0, stop - first))
        while leg.stop < stop and free_in(self, leg.station, leg.stop)[0] <= 0:
            leg.first = leg.stop = leg.stop + 1
        while leg.stop - leg.first < most:
            if leg.stop < stop and free_in(self, leg.station, leg.stop)[0] > 0:
                free_in(self, leg.station, leg.stop)[0] -= 1
                leg.stop += 1
            elif leg.first > first and free_in(self, leg.station, leg.first - 1)[0] > 0:
                leg.first -= 1
                free_in(self, leg.station, leg.first)[0] -= 1
            else:
                break


cdef inline int* free_in(Roster self, int station, int slot) noexcept nogil:
    cdef int slots = self.free[station].size()
    return &self.free[station][(slot % slots + slots) % slots]
