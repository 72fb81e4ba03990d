"""A campaign folder stored by the first release must keep working."""

import shutil
from pathlib import Path

import pytest

import evsp
from runner import grid, summary

from .helpers import table


@pytest.fixture(autouse=True)
def stored(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).with_name("version1"), tmp_path / "copy"))


def test_it_resumes_with_nothing_to_run(capsys):
    before = table(Path("out"))
    assert grid.main(["campaign.toml", "--out", "out"]) == 1  # broken.json still is
    assert "4 runs in out: 0 to run" in capsys.readouterr().err
    for old, new in zip(before, table(Path("out")), strict=True):
        assert old.items() <= new.items()
        assert new["least_vehicles"] == ""


def test_it_is_summarised(capsys):
    columns = ("cost", "sum(proved)", "sum(failed)", "option.pricing")
    assert summary.main(["table", "out", "--by=config", "--format=csv", "--columns", *columns]) == 0
    assert capsys.readouterr().out.splitlines()[1:] == [
        "exact(preset=default),20165.01,1,1,sweep",
        "exact(preset=paper),20165.01,1,1,best-first",
    ]


def test_its_results_pass_the_check():
    results = [evsp.read_result(path) for path in Path("out").glob("runs/*/result.json")]
    assert [evsp.check(evsp.read("town.json"), result) for result in results] == [[], []]
