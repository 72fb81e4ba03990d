from evsp._ext.clock import Clock
from evsp._ext.columns import Columns
from evsp._ext.graph import Network
from evsp._ext.types import Floats

def routes_under(
    network: Network, depot: int, prizes: Floats, limit: float, most: int, clock: Clock
) -> Columns | None: ...
