"""How to split a node whose relaxation is fractional."""

import math
from dataclasses import dataclass

import numpy as np

from evsp._ext.restriction import Restriction
from evsp.solver.column_generation import Node
from evsp.solver.context import Context
from evsp.solver.knob import K
from evsp.solver.master import ZERO

_FRACTIONAL = 10 * ZERO


@dataclass(frozen=True)
class Count:
    """A depot, or the whole fleet, has between `lower` and `upper` vehicles."""

    row: int
    lower: float
    upper: float

    def apply(self, node: Node) -> None:
        demand = node.master.demand
        lower, upper = demand.lower[self.row], demand.upper[self.row]
        node.master.bound_rows([self.row], max(lower, self.lower), min(upper, self.upper))


@dataclass(frozen=True)
class Connection:
    """One vehicle does, or does not, serve `head` right after `tail`."""

    tail: int
    head: int
    taken: bool

    def restriction(self, context: Context) -> Restriction:
        restriction = Restriction(context.depots, context.trips)
        return (restriction.join if self.taken else restriction.part)(self.tail, self.head)

    def apply(self, node: Node) -> None:
        node.restrict(self.restriction(node.context))


@dataclass(frozen=True)
class Home:
    """A trip is, or is not, served from a depot."""

    trip: int
    depot: int
    taken: bool

    def restriction(self, context: Context) -> Restriction:
        closed = [d for d in range(context.depots) if (d == self.depot) != self.taken]
        return Restriction(context.depots, context.trips).close(closed, [self.trip])

    def apply(self, node: Node) -> None:
        node.restrict(self.restriction(node.context))


Branch = Count | Connection | Home
Split = tuple[Connection, Connection] | tuple[Home, Home]


def fleet_branches(node: Node) -> tuple[Count, Count] | None:
    """Round the fleet down and up, unless it is whole."""
    return _counts(len(node.duals) - 1, float(node.master.values.sum()))


def branches(node: Node, cutoff: float) -> tuple[Branch, Branch]:
    context, master, options = node.context, node.master, node.context.options
    served, sent = master.columns.usage(master.values, context.depots, context.trips)
    depot = int(np.argmax(_fraction(sent)))
    by_depot = _counts(context.trips + depot, sent[depot])
    if not options.strong_branching and by_depot:
        return by_depot
    if by_fleet := fleet_branches(node):
        return by_fleet
    if by_depot and _fraction(sent)[depot] > K("DEPF", 1.0):
        return by_depot

    wanted = max(1, options.strong_branching or 0)
    tails, heads, flows = master.columns.connections(master.values)
    splits: list[Split] = []
    if options.trip_depot_branching or _fraction(flows).max(initial=0) <= _FRACTIONAL:
        # Trips of one route tend to be split alike, so try only one of each share.
        trips = np.unique(np.round(served.max(axis=0), 6), return_index=True)[1]
        depots = served[:, trips].argmax(axis=0)
        for k in _most_fractional(served[depots, trips], max(1, int(wanted * K("HS", 0.5)))):
            trip, depot = int(trips[k]), int(depots[k])
            splits.append((Home(trip, depot, True), Home(trip, depot, False)))
    for k in _most_fractional(flows, max(1, wanted - len(splits))):
        tail, head = int(tails[k]), int(heads[k])
        splits.append((Connection(tail, head, True), Connection(tail, head, False)))
    if not splits:
        raise ArithmeticError("a fractional solution has nothing to branch on")
    if not options.strong_branching or len(splits) == 1:
        return splits[0]
    return max(splits, key=lambda split: _strength(node, split, cutoff))


def _strength(node: Node, split: Split, cutoff: float) -> float:
    """The product of how much the two branches raise the master, without pricing."""
    master, product = node.master, 1.0
    for branch in split:
        allowed = branch.restriction(node.context).allowed_columns(master.columns)
        value = min(cutoff, master.value_with(allowed, int(K("SBP", 30))))
        product *= max(value - master.value, 1e-4 * node.context.unit)
    return product


def _counts(row: int, vehicles: float) -> tuple[Count, Count] | None:
    if abs(vehicles - round(vehicles)) <= 100 * _FRACTIONAL:
        return None
    return Count(row, math.ceil(vehicles), math.inf), Count(row, 0, math.floor(vehicles))


def _fraction(values):
    return abs(values - np.rint(values))


def _most_fractional(values, count: int) -> list[int]:
    fraction = _fraction(values)
    order = np.argsort(-np.round(fraction, 7), kind="stable")[:count]
    return list(order[fraction[order] > _FRACTIONAL])
