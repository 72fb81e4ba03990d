from evsp._ext.clock import Clock
from evsp._ext.columns import Columns
from evsp._ext.graph import Network
from evsp._ext.types import Floats, Ints

class Pricer:
    labels: int
    steps: int
    thinned: bool
    def __init__(self, depot: int, clock: Clock) -> None: ...
    def price(
        self,
        network: Network,
        prizes: Floats,
        limit: float,
        reach: float,
        widest: int = ...,
        bounding: bool = ...,
    ) -> tuple[Columns, float]: ...
    def arcs_under(self, limit: float) -> tuple[Ints, Floats]: ...
