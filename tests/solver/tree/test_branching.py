"""No kind of branch loses a schedule. The tree runs alone, as a heuristic would hide a loss."""

from collections import Counter
from random import Random

import pytest

from evsp import Depot, Instance, Travel, Trip, Vehicle
from evsp.solver.tree import branching
from evsp.solver.tree.branching import Brancher, Count

from .. import oracle
from ..parts import Parts

pytestmark = pytest.mark.quick

SEEDS = range(40)


def packing(seed):
    """Two or three trips fill a battery, and the depots cost about the same."""
    random, places = Random(seed), list("abcde")
    cost = [[random.uniform(10, 30) for _ in places] for _ in places]
    free = [[0] * len(places)] * len(places)
    return Instance(
        vehicle=Vehicle(random.choice([0, 10]), 100),
        places=places,
        travel=Travel(free, free, cost),
        depots=[Depot(place, place) for place in "ab"],
        trips=[
            Trip(f"t{k}", *random.choices("cde", k=2), k, k + 1, random.uniform(25, 50))
            for k in range(7)
        ],
    )


@pytest.fixture(scope="module")
def solved():
    return [(case, oracle.optimum(case, oracle.routes(case))) for case in map(packing, SEEDS)]


def kind_of(split, node):
    if isinstance(split[0], Count):
        return "Fleet" if split[0].row in node.master.demand.table["fleet"] else "Depot"
    return type(split[0]).__name__


@pytest.mark.parametrize("kind", ["Fleet", "Depot", "Connection", "Home"])
def test_the_tree_finds_the_optimum_on_either_side_of_a_branch(monkeypatch, solved, kind):
    taken, choose = Counter(), Brancher.split

    def favourite(brancher, node, splits, cutoff):
        return max(splits, key=lambda split: kind_of(split, node) == kind)

    def counted(brancher, node, cutoff):
        split = choose(brancher, node, cutoff)
        taken[kind_of(split, node)] += 1
        return split

    monkeypatch.setattr(Brancher, "_strongest", favourite)
    monkeypatch.setattr(Brancher, "split", counted)
    if kind != "Fleet":
        monkeypatch.setattr(branching, "fleet_split", lambda node: None)
    for instance, optimum in solved:
        parts = Parts(instance, tree_dives=False)
        tree = parts.finished_tree(parts.best)
        assert parts.best.cost == pytest.approx(optimum, rel=1e-8)
        assert optimum * (1 - 1e-8) <= tree.bound <= optimum * (1 + oracle.ROUNDING)
    assert taken[kind] >= 10
