"""Benchmark the working tree (new) beside a commit (old), in turns, and print ratios.

The exit status is 1 if two runs contradict each other, and 2 if one cannot be made.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

from builds import BuildError, lay_out
from tabulate import tabulate

# Each suite's files under DATA, and its options.
SUITES = {
    "proofs100": ("wen/*_C100_*.txt", ["method=branch-and-price", "time_limit=120"]),
    "proofs200": ("wen/*_C200_*.txt", ["time_limit=300"]),
    "roots500": ("wen/*_C500_*.txt", ["method=root", "time_limit=600"]),
    "cities": ("gtfs/*.toml", ["gap=0.00015", "time_limit=120"]),
}
SIDES = ("old", "new")
SAME = 2e-8  # relative; each proof may be off by half of it
SAME_ROOT = 1e-7

Run = dict[str, Any]  # the head of a result, and `mib`


class RunError(Exception):
    pass


@dataclass
class Case:
    path: Path
    options: list[str]
    old: list[Run]
    new: list[Run]


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", metavar="COMMIT")
    parser.add_argument("data", metavar="DATA", type=Path, help="holds the folders wen and gtfs")
    about = f"instance files, or suites: {', '.join(SUITES)} (default: proofs100)"
    parser.add_argument("work", metavar="WORK", nargs="*", default=["proofs100"], help=about)
    parser.add_argument("--repeats", metavar="N", type=int, default=3, help="default: 3")
    for side, whose in {"both": "both", "old": "the commit", "new": "the working tree"}.items():
        about = f"options of evsp.solve for {whose}, such as threads=2 or regroup=false"
        parser.add_argument(f"--{side}", metavar="KEY=VALUE", nargs="+", default=[], help=about)
    args = parser.parse_args()
    if args.repeats < 1:
        parser.error("--repeats must be 1 or more")
    return args


def cases_of(work: str, data: Path) -> list[Case]:
    pattern, options = SUITES.get(work, ("", []))
    paths = sorted(data.glob(pattern)) if pattern else [Path(work)]
    if not paths:
        raise RunError(f"{work}: there is no {data / pattern}")
    if not paths[0].is_file():
        raise RunError(f"{work}: neither a file nor one of {', '.join(SUITES)}")
    return [Case(path.resolve(), options, [], []) for path in paths]


def flag(option: str) -> str:
    key, equals, value = option.partition("=")
    if not equals:
        raise RunError(f"{option}: an option must be KEY=VALUE")
    name = key.replace("_", "-")
    return {"true": f"--{name}", "false": f"--no-{name}"}.get(value.lower(), f"--{name}={value}")


def solve(tree: Path, path: Path, options: list[str]) -> Run:
    output, log = tree / "result.json", tree / "log.txt"
    output.unlink(missing_ok=True)
    command = [sys.executable, "-m", "evsp", "solve", str(path), "-o", str(output)]
    with log.open("wb") as stream:
        process = subprocess.Popen(
            [*command, *map(flag, options)],
            cwd=tree,
            env={**os.environ, "PYTHONPATH": str(tree), "OPENBLAS_NUM_THREADS": "1"},
            stdout=stream,
            stderr=stream,
        )
    peak = os.wait4(process.pid, 0)[2].ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    if not output.is_file():
        raise RunError(f"{tree.name}, {path.name}: no result:\n{log.read_text()[-2000:].rstrip()}")
    result = json.loads(output.read_text(encoding="utf-8"))
    keys = ("status", "cost", "lower_bound", "root_bound", "seconds", "stop_reason")
    return {"mib": peak, **{key: result[key] for key in keys}}


def measure(cases: list[Case], args: argparse.Namespace, folder: Path) -> None:
    """Each side goes first in turn, so that a drift in the machine's speed favours neither."""
    for repeat in range(args.repeats):
        for number, case in enumerate(cases):
            for side in reversed(SIDES) if (repeat + number) % 2 else SIDES:
                options = [*case.options, *args.both, *getattr(args, side)]
                getattr(case, side).append(run := solve(folder / side, case.path, options))
                note = f"{repeat + 1}/{args.repeats} {case.path.stem} {side} {run['seconds']:.2f} s"
                print(note, file=sys.stderr)


def known(runs: list[Run], key: str) -> list[float]:
    return [run[key] for run in runs if run[key] is not None]


def is_cut_short(case: Case) -> bool:
    return any(run["stop_reason"] != "finished" for run in case.old + case.new)


def row(name: str, cases: list[Case]) -> dict[str, str]:
    """Medians over the repeats of the cases' total."""
    old, new = (
        [sum(run["seconds"] for run in repeat) for repeat in zip(*runs, strict=True)]
        for runs in ([case.old for case in cases], [case.new for case in cases])
    )
    ratios = [before / (after or math.nan) for before, after in zip(old, new, strict=True)]
    peaks = (max(run["mib"] for case in cases for run in getattr(case, side)) for side in SIDES)
    return {
        "instance": name + " *" * any(map(is_cut_short, cases)),
        "old s": f"{median(old):.2f}",
        "new s": f"{median(new):.2f}",
        "old/new": f"{median(ratios):.2f}",
        "spread": f"{min(ratios):.2f} to {max(ratios):.2f}",
        **{f"{side} MiB": f"{peak:.0f}" for side, peak in zip(SIDES, peaks, strict=True)},
    }


def ending(case: Case) -> dict[str, str]:
    cells = {"instance": case.path.stem}
    for side in SIDES:
        runs = getattr(case, side)
        stopped = sum(run["stop_reason"] != "finished" for run in runs)
        cells[f"{side} stopped"] = f"{stopped} of {len(runs)}"
        for name, key in ("cost", "cost"), ("bound", "lower_bound"):
            values = known(runs, key)
            cells[f"{side} {name}"] = f"{median(values):.2f}" if values else "-"
    return cells


def contradictions(runs: list[Run]) -> Iterator[str]:
    optima = known([run for run in runs if run["status"] == "optimal"], "cost")
    costs, bounds, roots = (known(runs, key) for key in ("cost", "lower_bound", "root_bound"))
    if optima and not math.isclose(min(optima), max(optima), rel_tol=SAME):
        yield f"proved optima of {min(optima)} and {max(optima)}"
    elif costs and bounds and max(bounds) > min(costs) * (1 + SAME):
        yield f"a bound of {max(bounds)} above a schedule of {min(costs)}"
    if roots and not math.isclose(min(roots), max(roots), rel_tol=SAME_ROOT):
        yield f"root bounds of {min(roots)} and {max(roots)}"
    if costs and any(run["status"] == "infeasible" for run in runs):
        yield "a schedule, and a proof that there is none"
    if any(run["stop_reason"] == "failed" for run in runs):
        yield "a search that failed"


def show(rows: list[dict[str, str]]) -> None:
    align = ["left"] + ["right"] * (len(rows[0]) - 1)
    print(tabulate(rows, "keys", "pipe", disable_numparse=True, colalign=align), end="\n\n")


def report(cases: list[Case]) -> bool:
    """Return whether all runs agree."""
    show([*(row(case.path.stem, [case]) for case in cases), row("total", cases)])
    if short := list(filter(is_cut_short, cases)):
        print("* Some runs stopped at a limit, so compare where they had got to:\n")
        show(list(map(ending, short)))
    faults = [(case, text) for case in cases for text in contradictions(case.old + case.new)]
    for case, text in faults:
        print(f"DISAGREEMENT on {case.path.stem}: {text}")
    return not faults


def main() -> int:
    args = arguments()
    try:
        suites = [cases_of(work, args.data) for work in args.work if work in SUITES]
        files = [c for work in args.work if work not in SUITES for c in cases_of(work, args.data)]
        agreed = True
        with tempfile.TemporaryDirectory() as folder:
            lay_out(args.commit, Path(folder, "old"))
            lay_out(None, Path(folder, "new"))
            for cases in filter(None, [*suites, files]):
                measure(cases, args, Path(folder))
                agreed &= report(cases)
    except (BuildError, RunError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0 if agreed else 1


if __name__ == "__main__":
    sys.exit(main())
