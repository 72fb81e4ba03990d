from collections.abc import Callable, Iterable

from numpy.typing import ArrayLike

from evsp._ext.clock import Clock
from evsp._ext.connector import Connector
from evsp._ext.graph import Graph

def pairwise_graph(
    connector: Connector, trips: ArrayLike, clock: Clock, run: Callable[..., Iterable[object]] = ...
) -> Graph: ...
