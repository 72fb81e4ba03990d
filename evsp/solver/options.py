"""The solver's options. The command line, the presets and the runner all read this class."""

import math
from dataclasses import dataclass, field, fields, replace
from numbers import Integral, Real
from typing import Any

from evsp.errors import InputError


def _option(kind: type, text: str, default: Any = None, choices: tuple[str, ...] = ()) -> Any:
    return field(default=default, metadata={"type": kind, "help": text, "choices": choices})


@dataclass(frozen=True, kw_only=True)
class Options:
    """Keywords of `solve`. An option left at None takes its value from the preset."""

    method: str = _option(
        str, "how far to go", "auto", ("auto", "root", "dive", "branch-and-price")
    )
    preset: str = _option(str, "values for the options not given", "default", ("default", "paper"))
    time_limit: float = _option(float, "seconds; inf for no limit", 60.0)
    gap: float = _option(float, "stop once (cost - bound) / cost is at most this", 0.0)
    seed: int = _option(int, "seed of all random choices", 0)
    threads: int = _option(int, "threads for pricing, the heuristics and the tree", 1)

    graph: str | None = _option(
        str, "arcs per pair of trips, or timelines per place and station",
        choices=("auto", "pairwise", "timeline"),
    )  # fmt: skip
    sparsify: bool | None = _option(bool, "keep only the best arcs of each class")
    sparse_rule: str = _option(
        str, "rank arcs as the paper prints, or as its authors' program does", "printed",
        ("printed", "authors"),
    )  # fmt: skip
    sparse_depot_direct: int = _option(int, "direct depot arcs kept per vertex", 2)
    sparse_depot_charging: int = _option(int, "charging depot arcs kept per vertex", 2)
    sparse_direct: int = _option(int, "direct arcs between trips kept per trip", 15)
    sparse_charging: int = _option(int, "charging arcs between trips kept per trip", 15)
    sparse_wait_weight: float = _option(float, "weight of the time between two trips", 0.1)
    sparse_lost_weight: float = _option(float, "weight of the time lost at a station", 0.1)

    pricing: str | None = _option(
        str, "two sweeps with whole fronts, or the paper's Algorithm 1",
        choices=("sweep", "best-first"),
    )  # fmt: skip
    columns_per_depot: int | None = _option(int, "most columns per depot and pricing round")
    stabilisation: str | None = _option(
        str, "a box around good duals, or the paper's smoothing schedule",
        choices=("box", "smoothing", "none"),
    )  # fmt: skip
    ascent: bool | None = _option(bool, "bring the duals close on an approximate master first")
    working_graph: bool | None = _option(bool, "price on the promising arcs between full rounds")
    singletons: bool | None = _option(bool, "start the master with every one-trip route")

    strong_branching: int | None = _option(int, "branches tried per node; 0 for most fractional")
    trip_depot_branching: bool | None = _option(bool, "also branch on the depot and type of a trip")
    arc_fixing: bool | None = _option(bool, "drop arcs whose reduced cost exceeds the gap")
    enumeration: bool | None = _option(bool, "with arc fixing, list the promising routes")
    tree_dives: bool | None = _option(bool, "dive for schedules inside the tree")

    dive_routes: int | None = _option(int, "routes fixed per step of a dive")
    dive_retreats: int | None = _option(int, "costly steps that the first dive may take back")
    strong_dive_depth: int | None = _option(int, "first steps of a dive that try several routes")
    strong_dive_candidates: int | None = _option(int, "routes tried in each of those steps")

    energy_bound: bool | None = _option(bool, "bound fleet and cost by a flow that pays for energy")
    local_search: bool | None = _option(bool, "anneal schedules without the LP")
    regroup: bool | None = _option(bool, "re-solve groups of related routes (method auto)")
    breed: bool | None = _option(bool, "with regroup, also freeze and cross schedules")

    def __post_init__(self) -> None:
        for option in fields(self):
            value = getattr(self, option.name)
            if value is not None or option.default is not None:
                object.__setattr__(self, option.name, _checked(option.name, value, option.metadata))
        if self.graph == "timeline" and self._from_preset().get("sparsify", self.sparsify):
            raise InputError("option sparsify ranks pairwise arcs, so graph cannot be timeline")

    def resolved(self) -> "Options":
        """These options with the preset's value in place of every None."""
        return replace(self, **self._from_preset())

    def _from_preset(self) -> dict[str, Any]:
        values = {name: pair[self.preset == "paper"] for name, pair in _PRESETS.items()}
        if self.preset == "paper" and self.method == "dive":
            values.update(sparsify=True, singletons=True)
        return {name: value for name, value in values.items() if getattr(self, name) is None}


# Each option's value under the presets (default, paper).
_PRESETS: dict[str, tuple[Any, Any]] = {
    "graph": ("auto", "pairwise"),
    "sparsify": (False, False),
    "pricing": ("sweep", "best-first"),
    "columns_per_depot": (1000, 200),
    "stabilisation": ("box", "smoothing"),
    "ascent": (True, False),
    "working_graph": (True, False),
    "singletons": (False, False),
    "strong_branching": (8, 0),
    "trip_depot_branching": (True, False),
    "arc_fixing": (True, False),
    "enumeration": (True, False),
    "tree_dives": (True, False),
    "dive_retreats": (8, 0),
    "dive_routes": (1, 1),
    "strong_dive_depth": (0, 2),
    "strong_dive_candidates": (0, 2),
    "energy_bound": (True, False),
    "local_search": (True, False),
    "regroup": (True, False),
    "breed": (True, False),
}

_AT_LEAST_ONE = ("threads", "columns_per_depot", "dive_routes")
_LARGEST_COUNT = 2**31 - 1


def _checked(name: str, value: Any, about: Any) -> Any:
    kind = about["type"]
    if kind is str:
        fits, wanted = value in about["choices"], "one of " + ", ".join(about["choices"])
    elif kind is bool:
        fits, wanted = isinstance(value, bool), "true or false"
    elif kind is int:
        least = int(name in _AT_LEAST_ONE)
        most = 2**63 - 1 if name == "seed" else _LARGEST_COUNT
        fits = isinstance(value, Integral) and least <= int(value) <= most
        wanted = f"a whole number from {least} to {most}"
    else:
        fits = isinstance(value, Real) and float(value) >= 0
        fits = fits and (name == "time_limit" or math.isfinite(value))
        wanted = "a number, 0 or more"
    if not fits or (isinstance(value, bool) and kind is not bool):
        raise InputError(f"option {name} must be {wanted}, not {value!r}")
    return kind(value)
