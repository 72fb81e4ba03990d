"""The instance as arrays and graphs. Knows no LP."""

from evsp.solver.network.graph import (
    DepotGraph,
    all_arcs,
    from_each_depot,
    full_graph,
    graph_for_tree,
    graph_on,
)
from evsp.solver.network.problem import Problem, arrays_of, numbered_trips, per_slot
from evsp.solver.network.scale import Scale
from evsp.solver.network.sparsify import sparse_arcs
