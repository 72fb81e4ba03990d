from collections.abc import Sequence

from evsp._ext.connector import Connector

def cheapest_plan(
    connector: Connector, depot: int, trips: Sequence[int], stop_cost: float = 0
) -> tuple[float, list[list[int]]] | None: ...
