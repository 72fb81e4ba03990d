"""Electric vehicle scheduling by column generation."""

from typing import TYPE_CHECKING

from evsp.charging import Curve
from evsp.check import check
from evsp.errors import InputError, InputWarning
from evsp.formats import read
from evsp.formats.instance_json import write
from evsp.formats.result_json import read_result
from evsp.generate import generate
from evsp.instance import Depot, Instance, Station, Travel, Trip, Vehicle
from evsp.result import Progress, Result, Route, Statistics, Stop
from evsp.solver.options import Options

__version__ = "0.1.0"

__all__ = [
    "Curve",
    "Depot",
    "InputError",
    "InputWarning",
    "Instance",
    "Options",
    "Progress",
    "Result",
    "Route",
    "Station",
    "Statistics",
    "Stop",
    "Travel",
    "Trip",
    "Vehicle",
    "check",
    "generate",
    "read",
    "read_result",
    "solve",
    "write",
]

if TYPE_CHECKING:
    from evsp.solver.solve import solve
else:

    def __getattr__(name: str) -> object:
        """Load the solver on first use: reading and checking need neither CLP nor the kernels."""
        if name != "solve":
            raise AttributeError(f"module 'evsp' has no attribute {name!r}")
        try:
            from evsp.solver.solve import solve
        except ImportError as error:
            if not (error.name or "").startswith("evsp._ext"):
                raise
            raise ImportError(
                f"the compiled kernels in {__path__[0]} are not built, or are out of date. "
                "Run `pip install -e .` in the checkout, or leave it to use an installed evsp.",
                name=error.name,
            ) from error
        return solve

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
