from evsp._ext.clock import Clock
from evsp._ext.types import Floats, Ints

def relax(
    starts: Ints,
    rows: Ints,
    costs: Floats,
    lower: Floats,
    upper: Floats,
    values: Floats,
    centre: Floats,
    step: float,
    updates: int,
    passes: int,
    clock: Clock,
) -> Floats: ...
