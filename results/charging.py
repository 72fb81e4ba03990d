"""Plan a city's charging, and print the table: charging.py SCENARIO.toml RESULT.json

Each plan is made by the command, in a process of its own, and replayed by the check.
"""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import tomli_w
from make_instances import scenario_at
from tabulate import tabulate

import evsp
from evsp.power import check_charging, read_charging
from evsp.scenario import read_scenario

OVERNIGHT_KW, GRID_KW = 60, 4000
PRICES = [["00:00", 0.10], ["07:00", 0.25], ["22:00", 0.10]]
TARIFF = {"prices": PRICES, "demand_per_kw": 0.5}


def row(name: str, scenario: dict, result: Path, folder: Path) -> dict[str, str]:
    path, output = folder / "scenario.toml", folder / "plan.json"
    path.write_text(tomli_w.dumps(scenario), encoding="utf-8")
    command = [sys.executable, "-m", "evsp", "charge", path, result, "-o", output]
    started = time.monotonic()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    seconds, plan = time.monotonic() - started, read_charging(output)
    if status or check_charging(read_scenario(path), evsp.read_result(result), plan):
        sys.exit(f"{name}: no valid plan")
    value = plan.peak_kw if plan.bill is None else plan.bill
    return {
        "tariff": name,
        "kWh": f"{plan.kwh:,.0f}",
        "bill": "-" if plan.bill is None else f"{plan.bill:,.0f}",
        "bill on arrival": "-" if plan.bill is None else f"{plan.on_arrival_bill:,.0f}",
        "peak kW": f"{plan.peak_kw:,.0f}",
        "peak on arrival": f"{sum(site.on_arrival_peak_kw for site in plan.sites):,.0f}",
        "gap %": f"{100 * (1 - plan.lower_bound / value):.3f}",
        "seconds": f"{seconds:.1f}",
        "MiB": f"{usage.ru_maxrss / 1024:.0f}",
    }


def main(path: Path, result: Path) -> None:
    warnings.simplefilter("ignore", evsp.InputWarning)
    scenario = scenario_at(path)
    scenario["depots"] = [depot | {"overnight_kw": OVERNIGHT_KW} for depot in scenario["depots"]]
    limits = [{"place": depot["place"], "grid_kw": GRID_KW} for depot in scenario["depots"]]
    cases = {
        "prices and demand": {"tariff": TARIFF},
        f"the same, {GRID_KW:,} kW at the depot": {"tariff": TARIFF, "sites": limits},
        "prices alone": {"tariff": {"prices": PRICES}},
        "none": {},
    }
    with tempfile.TemporaryDirectory() as folder:
        rows = [row(name, scenario | keys, result, Path(folder)) for name, keys in cases.items()]
    alignment = ["left"] + ["right"] * (len(rows[0]) - 1)
    print(tabulate(rows, "keys", "pipe", disable_numparse=True, colalign=alignment))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
