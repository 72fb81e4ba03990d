from evsp._ext.clock import Clock
from evsp._ext.connector import Connector
from evsp._ext.types import Floats, Route

def greedy_routes(connector: Connector, limits: Floats, clock: Clock) -> list[Route] | None: ...
