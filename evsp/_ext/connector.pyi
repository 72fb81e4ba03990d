from evsp._ext.clock import Clock
from evsp._ext.types import Arrays

class Connector:
    trips: int
    depots: int
    stations: int
    capacity: float
    vehicle_cost: float
    def __init__(self, arrays: Arrays, clock: Clock) -> None: ...
