"""The arithmetic and the verdicts of results/compare.py, on invented runs."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

pytestmark = pytest.mark.quick

RESULTS = Path(__file__).parents[1] / "results"
PROOF = {"status": "optimal", "cost": 100, "lower_bound": 100, "root_bound": 90}


@pytest.fixture
def compare(monkeypatch):
    monkeypatch.syspath_prepend(RESULTS)
    return SimpleNamespace(**runpy.run_path(str(RESULTS / "compare.py")))


def runs(*seconds, **changes):
    return [
        PROOF | {"seconds": s, "mib": 10 * s, "stop_reason": "finished"} | changes for s in seconds
    ]


def test_ratios_are_of_the_same_repeat(compare):
    one = compare.Case(Path("one"), [], runs(4, 6, 8), runs(2, 2, 2))
    two = compare.Case(Path("two"), [], runs(2, 2, 2), runs(4, 2, 3, stop_reason="time limit"))
    assert [*compare.row("one", [one]).values()][:5] == [
        "one",
        "6.00",
        "2.00",
        "3.00",
        "2.00 to 4.00",
    ]
    total = ["all *", "8.00", "5.00", "2.00", "1.00 to 2.00", "80", "40"]
    assert [*compare.row("all", [one, two]).values()] == total


@pytest.mark.parametrize(
    ("changes", "verdict"),
    [
        ({"status": "feasible", "cost": 101, "lower_bound": 95, "root_bound": None}, None),
        ({"cost": 100.01, "lower_bound": 100.01}, "proved optima of 100 and 100.01"),
        ({"status": "feasible", "cost": 99, "lower_bound": 95}, "a bound of 100 above"),
        ({"root_bound": 90.01}, "root bounds of 90 and 90.01"),
        ({"status": "infeasible", "cost": None, "lower_bound": None}, "a schedule, and a proof"),
    ],
)
def test_runs_that_contradict_each_other_are_flagged(compare, capsys, changes, verdict):
    agreed = compare.report([compare.Case(Path("one"), [], runs(1), runs(1, **changes))])
    assert agreed == (verdict is None)
    assert agreed or f"DISAGREEMENT on one: {verdict}" in capsys.readouterr().out
