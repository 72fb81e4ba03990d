"""Flows and column generation, which give bounds and duals."""

from evsp.solver.relaxation.ascent import Ascent
from evsp.solver.relaxation.column_generation import Node, Snapshot
from evsp.solver.relaxation.edges import Edges
from evsp.solver.relaxation.energy import EnergyBound
from evsp.solver.relaxation.flow import Prices
from evsp.solver.relaxation.master import ZERO, Master, Start
from evsp.solver.relaxation.mixed import MixedBound
from evsp.solver.relaxation.pricing import Pricing, Round, TooManyLabels
from evsp.solver.relaxation.root import solve_root
from evsp.solver.relaxation.rows import Demand, RowTable
from evsp.solver.relaxation.stabilisation import KEPT_COLUMNS
from evsp.solver.relaxation.workspace import Workspace
