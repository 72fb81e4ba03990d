from collections.abc import Iterable, Sequence

from evsp._ext.connector import Connector
from evsp.solver.arrays import Floats
from evsp.solver.record import Column

class Draft:
    penalty: float
    fleet: int
    short_routes: int
    def __init__(self, connector: Connector, limits: Floats, penalty: float) -> None: ...
    def add(self, depots: Iterable[int], trips: Sequence[int]) -> bool: ...
    def routes(self) -> list[Column]: ...
    @property
    def total_cost(self) -> float: ...
