"""The table that opens the results, from the stored runs of several campaigns."""

import csv
from collections.abc import Iterable
from pathlib import Path
from statistics import fmean

Row = dict[str, str]
CITIES = {
    "hart": "A real bus network of 2,587 trips",
    "tight-hart": "The same, charging only overnight",
    "plugs-hart": "The same, with six plugs at the garage",
}
CAMPAIGNS = ["table1", "proofs200", "proofs300", "root", "anytime", *CITIES]


def table(reference: Path, out: Path) -> str:
    known = {row["instance"]: row for row in _rows(reference)}

    def runs(campaign: str, config: str) -> list[Row]:
        """Each with its instance's reference values, as `ref.NAME`."""
        return [
            run | {f"ref.{name}": value for name, value in known.get(run["instance"], {}).items()}
            for run in _rows(out / campaign / "runs.csv")
            if run["config"] == config
        ]

    rows = [
        ("work", "published", "evsp"),
        ("---", "---", "---"),
        _proofs_at_100(runs("table1", "default")),
        _proofs_at_200(runs("proofs200", "one")),
        _proofs_at_300(runs("proofs300", "two")),
        _roots([run for run in runs("root", "root") if run["ref.published_root_s"]]),
        _schedules(runs("anytime", "auto")),
        *((title, "", _city(*runs(campaign, "auto"))) for campaign, title in CITIES.items()),
    ]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def _proofs_at_100(runs: list[Row]) -> tuple[str, str, str]:
    theirs, ours = (sum(_numbers(runs, name)) for name in ("ref.published_exact_s", "seconds"))
    return "Prove ten 100-trip optima", f"{theirs:.0f} s", f"{len(_proved(runs))}, in {ours:.1f} s"


def _proofs_at_200(runs: list[Row]) -> tuple[str, str, str]:
    seconds = _numbers(_proved(runs), "seconds")
    ours = f"{len(seconds)}{_each_in(seconds, 's')}"
    return "Prove ten 200-trip optima", "5, in up to 6 h each", ours


def _proofs_at_300(runs: list[Row]) -> tuple[str, str, str]:
    minutes = [seconds / 60 for seconds in _numbers(_proved(runs), "seconds")]
    ours = f"{len(minutes)} of the {len(runs)} tried{_each_in(minutes, 'min')}"
    return "Prove 300-trip optima, on two threads", "none", ours


def _each_in(times: list[float], unit: str) -> str:
    return f", in {min(times):.0f} to {max(times):.0f} {unit} each" if times else ""


def _roots(runs: list[Row]) -> tuple[str, str, str]:
    theirs, ours = (fmean(_numbers(runs, name)) for name in ("ref.published_root_s", "seconds"))
    title = f"Root bound at 500 trips, mean of the {len(runs)} that the paper finished"
    return title, f"{theirs:,.0f} s", f"{ours:.1f} s"


def _schedules(runs: list[Row]) -> tuple[str, str, str]:
    def above(cost: str, seconds: str) -> str:
        excess = fmean(_numbers(runs, cost)) - fmean(_numbers(runs, "ref.root_bound"))
        return f"{excess:.0f}, in {fmean(_numbers(runs, seconds)):,.0f} s"

    title = f"Cost above that bound, mean of all {len(runs)}"
    return title, above("ref.published_dive", "ref.published_dive_s"), above("cost", "seconds")


def _city(run: Row) -> str:
    buses, least = run["vehicles"], run["least_vehicles"]
    fleet = "proved the least" if buses == least else f"where none can have under {least}"
    gap, seconds = 100 * float(run["gap"]), float(run["seconds"])
    return f"{buses} buses, {fleet}; a gap of {gap:.2g}%, in {seconds:.0f} s"


def _proved(runs: list[Row]) -> list[Row]:
    return [run for run in runs if run["status"] == "optimal"]


def _numbers(rows: Iterable[Row], name: str) -> list[float]:
    return [float(row[name]) for row in rows]


def _rows(path: Path) -> list[Row]:
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))
