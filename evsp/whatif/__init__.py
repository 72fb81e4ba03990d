"""A scenario over a grid of values."""

from evsp.whatif._table import Row, Table
from evsp.whatif._whatif import whatif

__all__ = ["Row", "Table", "whatif"]
