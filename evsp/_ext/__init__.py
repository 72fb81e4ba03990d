"""The compiled kernels. `__init__.pyi` gives their signatures."""

from evsp._ext.annealing.annealer import Annealer
from evsp._ext.annealing.greedy import greedy_routes
from evsp._ext.annealing.grouping import deal, gather
from evsp._ext.annealing.links import Links
from evsp._ext.annealing.solution import Solution
from evsp._ext.bounds.aggregated_energy import AggregatedNetwork
from evsp._ext.bounds.expanded_network import ExpandedNetwork
from evsp._ext.bounds.network_simplex import NetworkSimplex
from evsp._ext.bounds.pooled_network import PooledNetwork
from evsp._ext.bounds.push_relabel import best_set, largest_flow
from evsp._ext.core.clock import Clock, CountingClock, Stopped
from evsp._ext.core.types import Arrays, Commodities, Floats, Hold, Ints, Mask, Route, Subtree
from evsp._ext.cyclic.moves import CyclicAnnealer
from evsp._ext.cyclic.roster import Roster
from evsp._ext.cyclic.types import Connection, CyclicArrays, CyclicBlock, Meters
from evsp._ext.network.arcs import pairwise_graph
from evsp._ext.network.connector import Connector
from evsp._ext.network.graph import Graph, Network
from evsp._ext.network.plug_graph import with_plugs
from evsp._ext.network.route_charging import cheapest_arcs, cheapest_plan
from evsp._ext.network.timeline import timeline_graph, timeline_size
from evsp._ext.placement.bookings import Bookings
from evsp._ext.placement.peak_shaving import PeakShaver
from evsp._ext.pool.entropic_lp import EntropicLp, LinkedColumns
from evsp._ext.pool.set_partitioning import BranchAndBound, Pool
from evsp._ext.pricing.augmented_lagrangian import relax
from evsp._ext.pricing.best_first import BestFirstPricer
from evsp._ext.pricing.bidirectional import Pricer
from evsp._ext.pricing.columns import Columns
from evsp._ext.pricing.enumeration import routes_under
from evsp._ext.pricing.restriction import Restriction
