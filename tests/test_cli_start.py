"""`evsp solve --start`."""

import time
from dataclasses import replace
from pathlib import Path

import pytest

import evsp
from evsp.cli import _solve, main
from tests.samples import INSTANCE, RESULT

pytestmark = pytest.mark.quick

TOWN = Path(__file__).parents[1] / "examples" / "town" / "scenario.toml"


@pytest.fixture
def known(tmp_path):
    evsp.read_result(RESULT).write(tmp_path / "known.json")
    return tmp_path / "known.json"


def solve(instance, start, *flags):
    return main(["solve", str(instance), "--start", str(start), "-o", str(start), *flags])


def test_a_scenario_is_continued_in_its_own_file(tmp_path):
    path = tmp_path / "town.json"
    assert main(["solve", str(TOWN), "--gap", "0.5", "-o", str(path)]) == 0
    for flags in ["--time-limit", "0"], ["--method", "root"]:
        before = evsp.read_result(path)
        assert solve(TOWN, path, *flags) == 0
        after = evsp.read_result(path)
        assert after.cost <= before.cost
        assert "start" not in after.options
        assert main(["check", str(TOWN), str(path)]) == 0


def test_slow_reading_does_not_lose_the_start(known, monkeypatch):
    read = _solve.read_input
    monkeypatch.setattr(_solve, "_READING_GRACE_SECONDS", 0.001)
    monkeypatch.setattr(_solve, "read_input", lambda path: time.sleep(0.05) or read(path))
    assert solve(INSTANCE, known, "--time-limit", "0") == 0
    assert evsp.read_result(known).cost <= evsp.read_result(RESULT).cost


def test_ctrl_c_while_reading_leaves_the_start_alone(known, monkeypatch):
    def interrupt(path):
        raise KeyboardInterrupt

    before = known.read_bytes()
    monkeypatch.setattr(_solve, "read_input", interrupt)
    assert solve(INSTANCE, known) == 130
    assert known.read_bytes() == before


def test_a_bad_start_is_named_and_left_alone(known, tmp_path, capsys):
    empty = tmp_path / "empty.json"
    replace(evsp.read_result(RESULT), status="unknown", cost=None, routes=()).write(empty)
    before = known.read_bytes()
    for instance, start, cause in [
        (TOWN, known, "not a valid schedule for this instance: route 1"),
        (INSTANCE, empty, "it holds no schedule"),
        (INSTANCE, tmp_path / "absent.json", "cannot read it"),
    ]:
        assert solve(instance, start) == 2
        assert f"{start}: {cause}" in capsys.readouterr().err
    assert known.read_bytes() == before
