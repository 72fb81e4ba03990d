"""The best known schedules of the Wen instances, and the script that keeps them."""

import csv
import gzip
import json
import runpy
from dataclasses import replace
from pathlib import Path

import pytest

import evsp

pytestmark = pytest.mark.quick

RESULTS = Path(__file__).parents[1] / "results"
STORE = RESULTS / "best-known"
NAME, OPTIMUM = "D2_S4_C100_03", 182231.7  # as published, to one decimal


def rows_of(path):
    with path.open(encoding="utf-8") as table:
        return {row["instance"]: row for row in csv.DictReader(table)}


TABLE = rows_of(RESULTS / "best-known.csv")


def test_each_row_has_a_file_and_each_file_a_row():
    assert {path.name for path in STORE.iterdir()} == {f"{name}.json.gz" for name in TABLE}


@pytest.mark.parametrize("name", TABLE)
def test_a_stored_schedule_is_valid_and_agrees_with_the_tables(shared, referee, name):
    source, path, row = shared / "wen" / f"{name}.txt", STORE / f"{name}.json.gz", TABLE[name]
    result, document = evsp.read_result(path), json.loads(gzip.decompress(path.read_bytes()))
    assert evsp.check(evsp.read(source), result) == []
    cost, faults = referee.replay(referee.read_instance(source), document)
    assert faults == []
    assert float(row["cost"]) == pytest.approx(cost, abs=1e-4)
    assert float(row["lower_bound"] or 0) == pytest.approx(result.lower_bound or 0, abs=1e-4)
    assert (int(row["vehicles"]), row["status"]) == (len(document["routes"]), result.status)
    assert result.statistics.history == ()

    answer = rows_of(shared / "wen" / "answers.csv")[name]
    proved = cost if result.status == "optimal" else result.lower_bound or 0
    assert proved <= float(answer["best_known"]) + 0.01
    assert cost >= float(answer["optimum"] or answer["root_bound"]) - 0.01


@pytest.fixture(scope="module")
def schedules(shared):
    """The optimal one and a dearer one, with no bounds."""
    best = evsp.read_result(STORE / f"{NAME}.json.gz")
    dear = evsp.solve(evsp.read(shared / "wen" / f"{NAME}.txt"), gap=1)
    assert dear.cost > OPTIMUM + 100
    claims = {"status": "feasible", "lower_bound": None, "root_bound": None}
    return replace(best, **claims), replace(dear, **claims)


@pytest.fixture
def merge(shared, tmp_path):
    """Merge results as files, or a folder. Gives the exit status and the instance's row."""
    main = runpy.run_path(str(RESULTS / "best_known.py"))["main"]

    def run(source):
        if isinstance(source, evsp.Result):
            source.write(tmp_path / "new.json")
            source = tmp_path / "new.json"
        status = main([str(shared), str(source), "--store", str(tmp_path / "store")])
        table = tmp_path / "store.csv"
        return status, rows_of(table)[NAME] if table.exists() else None

    return run


def test_the_cheapest_schedule_and_the_highest_bound_are_kept(schedules, merge):
    best, dear = schedules
    merge(replace(dear, lower_bound=182000.0))
    merge(replace(best, lower_bound=181000.0))
    _, row = merge(replace(dear, lower_bound=182200.0, options={"sparsify": True}))
    assert float(row["cost"]) == pytest.approx(OPTIMUM, abs=0.05)
    assert (row["lower_bound"], row["status"]) == ("182000.0000", "feasible")
    assert merge(replace(dear, lower_bound=best.cost))[1]["status"] == "optimal"


def test_a_false_bound_or_a_faulty_schedule_changes_nothing(schedules, merge, capsys):
    best, dear = schedules
    assert merge(replace(dear, lower_bound=OPTIMUM + 1)) == (2, None)
    assert "new.json: its bound of 182232.7000 is above a known" in capsys.readouterr().err
    _, row = merge(dear)
    assert merge(replace(best, cost=best.cost - 1)) == (2, row)
    assert f"new.json: not valid for {NAME}: cost says" in capsys.readouterr().err


def test_a_campaign_gives_only_its_runs_on_these_instances(schedules, merge, tmp_path):
    for result, name in zip(schedules, [f"{NAME}-variant.json", f"{NAME}.txt"], strict=True):
        (folder := tmp_path / "out" / "runs" / name).mkdir(parents=True)
        (folder / "run.json").write_text(json.dumps({"instance_file": name}))
        result.write(folder / "result.json")
    assert float(merge(tmp_path / "out")[1]["cost"]) == pytest.approx(schedules[1].cost)
