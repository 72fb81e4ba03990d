"""The compiled kernels. `__init__.pyi` gives their signatures."""

from evsp._ext.annealing import Annealer
from evsp._ext.arcs import pairwise_graph
from evsp._ext.best_first import BestFirstPricer
from evsp._ext.bookings import Bookings
from evsp._ext.charging_plan import cheapest_plan
from evsp._ext.clock import Clock, CountingClock, Stopped
from evsp._ext.closure import best_set
from evsp._ext.columns import Columns
from evsp._ext.connector import Connector
from evsp._ext.draft import Draft
from evsp._ext.enumeration import routes_under
from evsp._ext.flow import Simplex
from evsp._ext.freezing import Freezer, Melt
from evsp._ext.graph import Graph, Network
from evsp._ext.greedy import greedy_routes
from evsp._ext.grouping import deal, gather
from evsp._ext.ladder import Ladders
from evsp._ext.levelling import Leveller
from evsp._ext.links import Links
from evsp._ext.partition import Explorer, Pool
from evsp._ext.plug_graph import with_plugs
from evsp._ext.pooling import Pooling
from evsp._ext.pricing import Pricer
from evsp._ext.proximal import relax
from evsp._ext.restriction import Restriction
from evsp._ext.timeline import timeline_graph, timeline_size
from evsp._ext.types import Arrays, Floats, Hold, Homes, Ints, Mask, Route, Subtree
