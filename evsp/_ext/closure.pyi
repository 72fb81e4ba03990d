from evsp._ext.clock import Clock
from evsp._ext.types import Floats, Ints, Mask

def best_set(
    tail: Ints, head: Ints, price: Floats, profit: Floats, clock: Clock
) -> tuple[Mask, int]: ...
