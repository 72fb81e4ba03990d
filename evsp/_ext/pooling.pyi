import numpy as np
from numpy.typing import NDArray

from evsp._ext.graph import Graph
from evsp._ext.types import Floats, Ints

class Pooling:
    vertices: int
    depots: int
    capacity: float
    def __init__(self, graph: Graph, arcs: Ints) -> None: ...
    def price(
        self, first: Ints, worth: Floats, fleet_only: bool, dearest: float
    ) -> tuple[Floats, Ints]: ...
    def shortfall(self, arcs: Ints, amounts: Floats, worth: NDArray[np.uint8]) -> float: ...
    def table(self, arcs: Ints) -> tuple[Ints, Ints, Floats, Floats, Floats, Floats]: ...
