from evsp._ext.clock import Clock
from evsp._ext.connector import Connector
from evsp.solver.arrays import Floats

def greedy_routes(
    connector: Connector, limits: Floats, clock: Clock
) -> list[tuple[int, list[int]]] | None: ...
