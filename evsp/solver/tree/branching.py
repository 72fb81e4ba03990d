"""How to split a node whose relaxation is fractional."""

import math
from collections import ChainMap, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import accumulate, islice

import numpy as np

from evsp._ext import Commodities, Floats, Ints, Restriction
from evsp.solver.colgen import ZERO, Node, Rhs, RowTable
from evsp.solver.context import Context
from evsp.solver.tree.probe import PoolProbe, Probe

_FRACTIONAL = 10 * ZERO  # well above rounding, yet under what a schedule may be off
_FRACTIONAL_COUNT = 100 * _FRACTIONAL  # a sum of many values gathers their rounding
_TIE_DIGITS = 7  # fractions that agree in so many are ranked in order, not by noise
_LEAST_RISE = 1e-4  # units; keeps a product from hiding its other factor


@dataclass(frozen=True)
class Count:
    """A type, a depot or the whole fleet, has between `lower` and `upper` vehicles."""

    row: int
    lower: float
    upper: float

    def rhs(self, before: Rhs) -> Rhs:
        lower, upper = before.lower[self.row], before.upper[self.row]
        return before.with_bounds([self.row], max(lower, self.lower), min(upper, self.upper))


@dataclass(frozen=True)
class Connection:
    """One vehicle does, or does not, serve `head` right after `tail`."""

    tail: int
    head: int
    taken: bool

    def restriction(self, table: RowTable) -> Restriction:
        restriction = Restriction(len(table.commodities), table.trips)
        return (restriction.join if self.taken else restriction.forbid)(self.tail, self.head)


@dataclass(frozen=True)
class Assignment:
    """A trip is, or is not, served by one of the commodities of a kind, or of a kind and depot."""

    trip: int
    commodities: tuple[int, ...]
    taken: bool

    def restriction(self, table: RowTable) -> Restriction:
        closed = [k for k in range(len(table.commodities)) if (k in self.commodities) != self.taken]
        return Restriction(len(table.commodities), table.trips).close(closed, [self.trip])


@dataclass(frozen=True)
class Slot:
    """The first, or the `last`, slot held on a leg is one of these. Holding none counts as -1.

    Leg k follows trip k. Leg trips + k leads from the depot to trip k.
    """

    leg: int
    last: bool
    lowest: int
    highest: int

    def restriction(self, table: RowTable) -> Restriction:
        restriction = Restriction(len(table.commodities), table.trips)
        return restriction.confine(self.leg, self.last, self.lowest, self.highest)


Branch = Count | Connection | Assignment | Slot
Split = tuple[Branch, Branch]


def take(node: Node, branch: Branch) -> None:
    if isinstance(branch, Count):
        node.master.set_rhs(branch.rhs(node.master.rhs))
    else:
        node.restrict(branch.restriction(node.master.rhs.table))


def fleet_split(node: Node) -> Split | None:
    """Round the fleet up and down, unless it is whole."""
    return _count_split(node.master.rhs.table["fleet"][0], float(node.master.values.sum()))


class Brancher:
    """Chooses splits, and remembers how strong the ones it tried were."""

    def __init__(self, context: Context) -> None:
        _, self._options, best, self._budget, _ = context
        self._scale, self._params = best.scale, self._budget.params.tree
        self._strengths: ChainMap[Split, float] = ChainMap()
        self._pool_probe = PoolProbe(context)

    def consult(self, other: "Brancher") -> None:
        """Read the other's strengths too, and never write to them."""
        self._strengths.maps += other._strengths.maps
        self._pool_probe.reach = other._pool_probe.reach

    def learn(self, other: "Brancher") -> None:
        self._strengths.update(other._strengths.maps[0])
        self._pool_probe.reach = other._pool_probe.reach

    def split(self, node: Node, cutoff: float) -> Split:
        master, table = node.master, node.master.rhs.table
        served, sent = master.columns.usage(master.values, len(table.commodities), table.trips)
        # How a whole number of one kind is shared among its types settles itself.
        kind = table.commodities.kind
        undecided = _fraction(np.bincount(kind, sent).astype(float)) > _FRACTIONAL_COUNT
        by_type = _block_split(table["types"], table.commodities.vehicle, sent * undecided[kind])
        by_depot = _block_split(table["depots"], table.commodities.depot, sent)
        wanted = self._options.strong_branching or 0
        if first := (fleet_split(node) or by_type) if wanted else (by_type or by_depot):
            return first
        if wanted and (link := self._pool_probe.strongest(node, cutoff)):
            return Connection(*link, True), Connection(*link, False)
        splits = self._promising(_connection_splits(node), wanted or 1)
        by_commodity = self._options.trip_depot_branching and wanted and not node.pricing.is_large
        # Where only commodities are undecided, ties can leave the paper's two rules with nothing.
        if by_commodity or not splits:
            for candidates in _commodity_splits(table.commodities, served):
                share = max(1, wanted // self._params.connections_per_other)
                splits += self._promising(candidates, share)
        if not splits:
            splits = self._promising(_slot_splits(node), wanted or 1)
        if not splits:
            raise ArithmeticError("a fractional solution has nothing to branch on")
        if not wanted:
            return splits[0]
        return self._strongest(node, [*splits, by_depot] if by_depot else splits, cutoff)

    def _promising(self, candidates: Iterable[Split], wanted: int) -> list[Split]:
        """The most fractional, and in strong branching some that were strong before."""
        splits = list(islice(candidates, self._params.considered))
        tried = [split for split in splits if split in self._strengths]
        tried.sort(key=self._strengths.__getitem__, reverse=True)
        fresh = [split for split in splits if split not in self._strengths]
        return (tried[: wanted // 2] + fresh + tried[wanted // 2 :])[:wanted]

    def _strongest(self, node: Node, splits: list[Split], cutoff: float) -> Split:
        """By the product of how much the two branches raise the master, without pricing."""
        master, unit = node.master, self._scale.unit
        probe = Probe(master, unit, self._budget)

        def rise(branch: Branch) -> float:
            if isinstance(branch, Count):
                estimate = probe.rise(master.allowed, branch.rhs(master.rhs))
            else:
                allowed = branch.restriction(master.rhs.table).allowed_columns(master.columns)
                estimate = probe.rise(allowed, master.rhs)
            return max(_LEAST_RISE * unit, min(cutoff - master.value, estimate))

        for split in splits:
            self._strengths[split] = rise(split[0]) * rise(split[1])
        return max(splits, key=self._strengths.__getitem__)


def _connection_splits(node: Node) -> Iterator[Split]:
    tails, heads, flows = node.master.columns.connections(node.master.values)
    pairs = ((int(tails[k]), int(heads[k])) for k in _most_fractional(flows))
    return ((Connection(*pair, True), Connection(*pair, False)) for pair in pairs)


def _commodity_splits(commodities: Commodities, served: Floats) -> Iterator[list[Split]]:
    """By kind, and by kind and depot.

    Types of one kind need none. With all else settled, they are a transportation problem.
    """
    keys = [commodities.kind], [commodities.kind, commodities.depot]
    for groups in dict.fromkeys(tuple(commodities.by(*each)) for each in keys):
        if len(groups) > 1:
            shares = np.array([served[list(group)].sum(axis=0) for group in groups])
            largest = shares.argmax(axis=0)
            pairs = [(trip, groups[largest[trip]]) for trip in _most_fractional(shares.max(axis=0))]
            yield [(Assignment(*pair, True), Assignment(*pair, False)) for pair in pairs]


def _slot_splits(node: Node) -> list[Split]:
    """For when every trip's commodity and successor are settled, and only the plugs are not."""
    master, table = node.master, node.master.rhs.table
    shares: dict[tuple[int, bool], dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for k in np.flatnonzero(master.values > ZERO):
        route = master.columns[k]
        for hold in route.holds:
            leg = route.trips[hold.leg - 1] if hold.leg else table.trips + route.trips[0]
            shares[leg, False][hold.first] += master.values[k]
            shares[leg, True][hold.stop - 1] += master.values[k]
    splits: list[Split] = []
    later: list[float] = []  # for each, the value of the routes on its later side
    for end, share in shares.items():
        slots = sorted(share, reverse=True)
        for slot, before in zip(slots, [*slots[1:], -1], strict=True):
            middle = (slot + before) // 2 if before >= 0 else -1
            splits.append((Slot(*end, middle + 1, len(table.lower)), Slot(*end, -1, middle)))
        later += accumulate(share[slot] for slot in slots)
    return [splits[k] for k in _most_fractional(np.array(later))]


def _block_split(rows: Ints, of_commodity: Ints, sent: Floats) -> Split | None:
    """On the row of the block whose vehicles are furthest from whole."""
    vehicles = np.bincount(of_commodity, sent).astype(float)
    most = int(np.argmax(_fraction(vehicles)))
    return _count_split(rows[most], vehicles[most]) if len(rows) else None


def _count_split(row: int, vehicles: float) -> Split | None:
    if abs(vehicles - round(vehicles)) <= _FRACTIONAL_COUNT:
        return None
    return Count(row, math.ceil(vehicles), math.inf), Count(row, 0, math.floor(vehicles))


def _fraction(values: Floats) -> Floats:
    return np.abs(values - np.rint(values))


def _most_fractional(values: Floats) -> Iterator[int]:
    fraction = _fraction(values)
    order = np.argsort(-np.round(fraction, _TIE_DIGITS), kind="stable")
    return map(int, order[fraction[order] > _FRACTIONAL])
