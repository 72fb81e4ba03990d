from evsp._ext.clock import Clock
from evsp._ext.connector import Connector
from evsp._ext.draft import Draft
from evsp._ext.links import Links
from evsp._ext.types import Arrays

class Annealer:
    links: Links
    def __init__(self, connector: Connector, arrays: Arrays, seed: int, clock: Clock) -> None: ...
    def run(
        self, draft: Draft, steps: int, temperature: float, least_fleet: int, repair: bool
    ) -> int: ...
    def add_vehicle(self, draft: Draft) -> bool: ...
