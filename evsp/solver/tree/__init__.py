"""Branching and the search of its nodes, which give proofs."""

from evsp.solver.tree.branching import fleet_split, take
from evsp.solver.tree.pool_tree import PoolTree, can_enumerate
from evsp.solver.tree.tree import Tree
