from evsp._ext.clock import Clock
from evsp._ext.columns import Columns
from evsp._ext.graph import Network
from evsp._ext.types import Floats

class BestFirstPricer:
    labels: int
    steps: int
    def __init__(self, depot: int, clock: Clock) -> None: ...
    def price(
        self, network: Network, prizes: Floats, limit: float, wanted: int
    ) -> tuple[Columns, float]: ...
